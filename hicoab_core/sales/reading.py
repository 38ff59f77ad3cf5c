"""Reading sales files into a checked history."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from hicoab_core.errors import InputError
from hicoab_core.progress import Progress, portion, silent
from hicoab_core.sales import limits, vocabulary
from hicoab_core.sales.account import Account, Reading, question_losses, require_rows
from hicoab_core.sales.assembly import assemble, periods
from hicoab_core.sales.assembly.catalogue import Catalogue, distinct_names, typed_attributes
from hicoab_core.sales.assembly.lookups import load_lookup
from hicoab_core.sales.assembly.periods import Calendar, set_aside_part_periods, trading_days
from hicoab_core.sales.assembly.rollup import Rollup
from hicoab_core.sales.costs.book import CostBook, complete_costs, with_losses
from hicoab_core.sales.costs.table import less_dated_costs, read_cost_table
from hicoab_core.sales.files.code_pages import question_code_page
from hicoab_core.sales.files.sources import Source, digest
from hicoab_core.sales.files.tables import Table, listing
from hicoab_core.sales.history import SalesHistory
from hicoab_core.sales.later.kept_rows import FEWEST_WHOLE_PERIODS, rows_to_keep
from hicoab_core.sales.options import IntakeOptions
from hicoab_core.sales.questions import Notes, Question, Reply
from hicoab_core.sales.roles.features import FeatureRoles
from hicoab_core.sales.roles.guess import Layout
from hicoab_core.sales.rows import filters, screening
from hicoab_core.sales.rows.kits import question_kit_units
from hicoab_core.sales.rows.labels import join_successors
from hicoab_core.sales.rows.money import costs_are_totals, discount_off_price
from hicoab_core.sales.rows.parsing import parse_rows
from hicoab_core.sales.rows.price_leaps import convert_old_currencies, question_two_price_levels
from hicoab_core.sales.rows.records import Rows
from hicoab_core.sales.rows.shortfalls import count_sales, lists_single_sales, supply_prices
from hicoab_core.sales.shapes.layouts import find_layouts, lack_of_figures
from hicoab_core.sales.summary import totals
from hicoab_core.sales.values.numbers import SYMBOLS, parse_numbers


def read_sales(
    files: Sequence[Source],
    options: IntakeOptions | None = None,
    products: Source | None = None,
    locations: Source | None = None,
    costs: Source | None = None,
    progress: Progress = silent,
) -> Reading:
    """Read sales files, with optional tables of products, locations and costs.

    Raises `QuestionError` where a file can be read in two ways, and `InputError` where in none.
    """
    reader = _Reader(options or IntakeOptions())
    tables = {"product": products, "location": locations, "cost": costs}
    reader.parse(files, tables, portion(progress, 0, 0.6))
    progress(0.6, "Checking the rows")
    reader.screen()
    progress(0.75, "Describing products and locations")
    reader.describe()
    reader.settle_costs()
    progress(0.9, "Adding up the periods")
    return replace(reader.finish(), digest=digest([*files, products, locations], costs))


def with_totals(reading: Reading, read: Callable[[IntakeOptions], Reading]) -> Reading:
    """The reading with the totals that each answer would give, found by calling `read` with it."""

    def tried(choice: Reply) -> Reply:
        try:
            return replace(choice, totals=totals(read(choice.options)))
        except InputError as error:
            return replace(choice, totals=f"Cannot be read this way. {error}")

    def compared(question: Question) -> Question:
        assumed, *others = question.choices
        if question.topic in ("encoding", "time-zone"):  # Neither changes a total.
            return question
        choices = replace(assumed, totals=totals(reading)), *map(tried, others)
        return replace(question, choices=choices)

    return replace(reading, questions=tuple(map(compared, reading.questions)))


class _Reader:
    """One pass from files to a history. Each step completes `options` with what it found."""

    rows: Rows
    products: Catalogue
    locations: Catalogue
    renamed: dict[str, str]

    def __init__(self, options: IntakeOptions) -> None:
        self.options = options
        self.notes = Notes(options)
        self.roles: dict[str, str] = {}
        self.headers: list[str] = []
        self.order_lines = False
        self.discount_lever = ""
        self.row_costs = False
        self.lookups: dict[str, list[Table]] = {}
        self.unsold: dict[str, Catalogue] = {}
        self.costs = CostBook()

    def parse(
        self, files: Sequence[Source], tables: dict[str, Source | None], progress: Progress
    ) -> None:
        layouts = find_layouts(files, self.options, self.notes, portion(progress, 0, 0.7))
        # A table of costs may have been given among the sales files.
        cost_lists = [x for x in layouts if x.column("cost") and not x.measures]
        if len(cost_lists) == 1 < len(layouts):
            layouts.remove(cost_lists[0])
            self.lookups["cost"] = [cost_lists[0].table]
        progress(0.7, "Reading dates and figures")
        self.rows, self.options = parse_rows(layouts, self.notes)
        for kind, source in tables.items():
            if source is not None:
                self.lookups[kind] = load_lookup(source, self.options, self.notes)
        for position, layout in enumerate(layouts):
            self.headers += layout.table.columns
            self.discount_lever = self.discount_lever or discount_off_price(layout)
            self.row_costs = self.row_costs or costs_are_totals(layout)
            for column, role in layout.roles.items():
                if self.roles.get(column, "ignore") == "ignore":
                    self.roles[column] = role
            if layout.lacks_figures:
                self._supply_figures(self.rows.file == position, layout)

    def screen(self) -> None:
        """Set aside what is no sale, and restate the rest in one currency and one unit."""
        self.order_lines = screening.screen(self.rows, self.notes)
        convert_old_currencies(self.rows, self.notes)
        currency = screening.settle_currency(self.rows, self.options.currency, self.notes)
        self.options = replace(self.options, currency=currency)
        require_rows(self.rows, self.notes)
        self.renamed = join_successors(self.rows, self.notes)
        if not self.order_lines:
            question_kit_units(self.rows, self.notes)
        question_two_price_levels(self.rows, self.notes)

    def _supply_figures(self, which: np.ndarray, layout: Layout) -> None:
        """Complete rows with one figure from listed prices or by counting them, or refuse them."""
        rows = self.rows
        listed = Catalogue.from_sales(rows, "product", [])
        if tables := self.lookups.get("product"):
            listed.add_table(tables, self.options, Notes())
        counted, valued, priced = (
            np.nan_to_num(x[which]).any() for x in (rows.units, rows.revenue, rows.price)
        )
        single = not layout.was_wide and lists_single_sales(rows, which)
        if "price" in listed.figures and (counted or valued or (single and not priced)):
            if not (counted or valued):
                count_sales(rows, which, self.notes)
            supply_prices(rows, which, rows.product.spread(listed.figures["price"]))
            self.notes.warn("The sales have no prices, so the product table's were used.")
        elif single and (valued or priced):
            count_sales(rows, which, self.notes)
        elif layout.was_wide and valued:
            supply_prices(rows, which, np.ones(len(rows)))
            self.notes.warn(
                "The sales give revenue alone, so every price is shown as 1. The study can speak "
                "of the range but not of prices, unless a product table supplies them."
            )
        else:
            raise InputError(lack_of_figures(layout))

    def describe(self) -> None:
        """Judge the other columns, describe the products and locations, and filter the rows."""
        rows = self.rows
        # A product table with a row for each date is a cost table as well.
        given = self.lookups.get("product", [])
        if len(given) == 1 and (rest := less_dated_costs(given[0], self.options)):
            self.lookups = {"cost": given} | self.lookups | {"product": [rest]}
        features = FeatureRoles(rows, self.order_lines, self.notes).assign(self.roles)
        self.roles = dict.fromkeys(self.headers, "ignore") | self.roles | features
        self.products = Catalogue.from_sales(rows, "product", self._columns("attribute"))
        self.locations = Catalogue.from_sales(rows, "location", self._columns("location_attribute"))
        for catalogue in (self.products, self.locations):
            if tables := self.lookups.get(catalogue.kind):
                headers, unsold = catalogue.add_table(tables, self.options, self.notes)
                self.headers += headers
                if len(unsold.names):
                    self.unsold[catalogue.kind] = unsold
        self.locations.take_coordinates()
        self.headers += [c for table in self.lookups.get("cost", ()) for c in table.columns]
        self._require_named_columns()
        if "cost" in self.products.figures:
            listed = rows.product.spread(self.products.figures["cost"])
            rows.cost = np.where(np.isnan(rows.cost), listed, rows.cost)
        filters.apply_filter(rows, [self.products, self.locations], self.options.only)
        require_rows(rows, self.notes)

    def settle_costs(self) -> None:
        rows = self.rows
        if tables := self.lookups.get("cost"):
            self.costs = read_cost_table(tables, rows, self.products, self.options, self.notes)
            self.costs.entries["product"] = self.costs.entries["product"].replace(self.renamed)
        complete_costs(rows, self.costs.apply(rows, self.notes), self.notes)
        rates = pd.Series(self.products.figures.get("loss_rate", np.nan), self.products.names.index)
        for column in self._columns("loss_rate"):
            stated = pd.Series(parse_numbers(rows.extras[column], self.options.decimal))
            rates = stated.groupby(rows.product.spread(rows.product.values)).mean()
        self.costs = with_losses(self.costs, rows, rates, self.notes)
        self.costs.add_losses(rows)

    def _columns(self, role: str) -> list[str]:
        return [column for column in self.rows.extras if self.roles[column] == role]

    def _require_named_columns(self) -> None:
        for name, role in self.options.roles.items():
            if role != "ignore" and not vocabulary.find(name, self.headers):
                present = listing([f'"{c}"' for c in dict.fromkeys(self.headers)], most=25)
                raise InputError(
                    f'There is no column "{name}" to be the {role.replace("_", " ")}. The columns '
                    f"are {present}. Correct the name where the role is given, or leave it out."
                )

    def finish(self) -> Reading:
        """Choose the periods, pool the long tail, and add the rows up into a history."""
        rows = self.rows
        date = " ".join(column for column, role in self.roles.items() if role == "date")
        calendar = periods.choose_calendar(rows, date, self.order_lines, self.notes)
        trading = trading_days(rows, calendar)
        set_aside_part_periods(rows, calendar, trading, FEWEST_WHOLE_PERIODS, self.notes)
        assemble.set_aside_excess_returns(rows, calendar)
        require_rows(rows, self.notes)
        most = assemble.KEPT_FROM_ORDERS if self.order_lines else assemble.KEPT_FROM_TOTALS
        most = self.options.max_products or most
        pools = assemble.choose_pools(rows, self.products, most, self.notes)
        history = self._history(calendar.from_first(rows.day[rows.used]), pools)
        absent = {c: r for c, r in self.options.roles.items() if not vocabulary.find(c, self.roles)}
        left_out = assemble.left_out(rows)
        for kind, unsold in self.unsold.items():
            left_out[kind] += filters.excluded(unsold, self.options.only)
        statuses = [c for c, role in self.roles.items() if role in ("status", "offered")]
        question_losses(rows, statuses, self.notes)
        question_code_page([*history.product_names, *history.location_names], self.notes)
        questions = tuple(self.notes.questions.values())
        # The rows are kept only if they say more than the lines do.
        finer = trading or (self.order_lines and calendar.length == "day" and not calendar.numbered)
        return Reading(
            history=replace(history, doubts=tuple(q.doubt for q in questions if q.matters)),
            questions=questions,
            renamed=self.renamed,
            costs=self.costs,
            kept_rows=rows_to_keep(rows, calendar, self.roles) if finer else None,
            options=replace(self.options, roles=self.roles | absent, period=calendar.length),
            account=Account.of(rows, filters.filter_choices([self.products, self.locations])),
            warnings=tuple(dict.fromkeys(self.notes.warnings)),
            pooled=pools,
            left_out=left_out,
            unsold=self.unsold,
            trading_days=trading,
            discount_lever=self.discount_lever,
            row_costs=self.row_costs,
        )

    def _has_buyer_regions(self) -> bool:
        """Whether the locations are where buyers live, as a "Country" beside a customer is."""
        column = next((c for c, role in self.roles.items() if role == "location"), "")
        buyers = self.order_lines and any(vocabulary.says(c, vocabulary.BUYERS) for c in self.roles)
        placed = buyers and vocabulary.says(column, vocabulary.TERRITORY)
        return placed or vocabulary.says(column, vocabulary.BUYERS)

    def _history(self, calendar: Calendar, pools: dict[str, str]) -> SalesHistory:
        rows, decimal = self.rows, self.options.decimal
        period = calendar.positions(rows.day)
        period_count = int(period[rows.used].max()) + 1
        limits.PERIODS.check(period_count, "The history")
        products, product_positions = assemble.in_use(rows, self.products, pools)
        locations, location_positions = assemble.in_use(rows, self.locations, {})
        rollup = Rollup(rows, period, location_positions, product_positions)
        product_attributes, lists = typed_attributes(products.attributes, decimal)
        location_attributes, _ = typed_attributes(locations.attributes, decimal)
        by_day = not calendar.numbered and periods.spacing(rows) == "day"
        located = "latitude" in locations.figures
        return SalesHistory(
            lines=rollup.lines(),
            levers=rollup.levers(self._columns("lever"), decimal),
            start=calendar.start,
            period_count=period_count,
            period_length=calendar.length,
            products=product_attributes,
            locations=location_attributes,
            product_names=distinct_names(products.shown_names(), products.attributes),
            location_names=distinct_names(locations.shown_names(), pd.DataFrame()),
            contexts=rollup.contexts(self._columns("context"), decimal),
            list_attributes=lists,
            coordinates=pd.DataFrame(locations.figures, locations.names.index) if located else None,
            first_number=calendar.origin if calendar.numbered else None,
            from_orders=self.order_lines,
            pooled_products=tuple(sorted(set(pools.values()))),
            currency=SYMBOLS.get(self.options.currency.upper(), self.options.currency),
            name=assemble.title(rows.file_names),
            buyer_regions=self._has_buyer_regions() and len(locations.names) > 1,
            label_format=periods.label_format(rows, calendar),
            takings=rollup.takings() if by_day else None,
            baskets=rollup.baskets(),
        )
