from hicoab_core.ui import forecast
from hicoab_core.ui.shell import page

with page("Forecast", needs="fit"):
    forecast.show()
