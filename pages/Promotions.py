from hicoab_core.ui import promotions
from hicoab_core.ui.shell import page

with page("Promotions", needs="fit"):
    promotions.show()
