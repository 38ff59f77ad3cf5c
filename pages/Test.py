from hicoab_core.ui import shop_tests
from hicoab_core.ui.shell import page

with page("Test", needs="sales"):
    shop_tests.show()
