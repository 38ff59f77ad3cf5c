"""The Factors page: what sells where and when."""

from hicoab_core.present.sentences import factors as words
from hicoab_core.ui import state, widgets
from hicoab_core.ui.factors import cards, groups, loadings, profiles


def show() -> None:
    study = state.study()
    widgets.answer(words.headline(study, words.TWO_LINES), detail=words.scope(study.factors))
    cards.confirm_words(study)
    # Naming a raw factor must not reorder the tabs, which would close the one in use.
    told = any(entry.kind != "raw" for entry in study.factor_entries)
    views = {"Factors": cards.show} if told else {}
    views["Explore"] = profiles.show
    if len(study.history.locations) > 1:
        views["Store groups"] = groups.show
    if study.factors.untold or study.factor_entries:
        views.setdefault("Factors", cards.show)
    views["Raw loadings"] = loadings.show
    widgets.views("factors-tab", views, study)
    widgets.next_step("Replay", "Replay history with HiCCAB in charge")
