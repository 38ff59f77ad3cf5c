"""The pages, in the order a study passes through them."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Step:
    script: str
    icon: str
    purpose: str


STEPS = {
    "Home": Step("app.py", ":material/home:", "What to stock, at what price, and why"),
    "Data": Step("pages/Data.py", ":material/table_view:", "Your sales"),
    "Features": Step("pages/Features.py", ":material/tune:", "What the model looks at"),
    "Fit": Step("pages/Fit.py", ":material/verified:", "How well it predicts"),
    "Factors": Step("pages/Factors.py", ":material/insights:", "What drives sales"),
    "Replay": Step("pages/Replay.py", ":material/history:", "What it might have earned"),
    "Plan": Step("pages/Plan.py", ":material/checklist:", "What to change"),
    "Promotions": Step("pages/Promotions.py", ":material/sell:", "Which ones pay"),
    "Forecast": Step("pages/Forecast.py", ":material/trending_up:", "What will sell"),
    "Test": Step("pages/Test.py", ":material/storefront:", "Try it in the shops"),
    "Report": Step("pages/Report.py", ":material/slideshow:", "For the meeting"),
    "Lab": Step("pages/Lab.py", ":material/science:", "Tests on known truth"),
}
GROUPS = {"Data": "The model", "Plan": "Decisions", "Report": "Sharing"}
"""The sidebar's headings, by the first page under each."""
