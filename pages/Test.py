from hicoab_core.ui import pilots
from hicoab_core.ui.shell import page

with page("Test", needs="sales"):
    pilots.show()
