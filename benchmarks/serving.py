"""How long a page takes for ten viewers of frat on `hicoab serve`, while someone else fits it.

python -m benchmarks.serving [--data FOLDER] [--seconds 75] [--study PLANNED.hicoab]

Each person is a socket with a signed cookie, so the gate is timed, but not the proxy or a browser's
drawing. A page is timed from the click until the server has sent all of it, with no progress bar.
"""

import argparse
import asyncio
import os
import random
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import pandas as pd
import psutil
import tomli_w
from streamlit.proto.Alert_pb2 import Alert
from streamlit.proto.BackMsg_pb2 import BackMsg
from streamlit.proto.ForwardMsg_pb2 import ForwardMsg
from streamlit.web.server.starlette.starlette_app_utils import generate_xsrf_token_string
from websockets.asyncio.client import connect

from benchmarks.forecast import FRAT
from benchmarks.tables import markdown
from hicoab_core import Study
from hicoab_core.ui import library
from hicoab_core.ui.library import EVERYONE, Right
from hicoab_core.ui.team import settings
from tests.ui.team.signing import SETTINGS, cookie

READERS = 10
PAGES = ("Home", "Data", "Fit", "Factors", "Plan", "Promotions", "Forecast", "Report")
READING_SECONDS = (2, 8)
POLL_SECONDS = 0.7
ANALYST = "analyst@example.com"
# More than the analyst can fit in a run, so that a fit is always under way.
UNFITTED_COPIES = 12


class Page:
    """One person's tab, which speaks Streamlit's protocol."""

    def __init__(self, connection, study_id):
        self.connection, self.study_id = connection, study_id

    async def show(self, name, click=None):
        """Draw a page, and return its elements."""
        asked = BackMsg()
        asked.rerun_script.page_name = "" if name == "Home" else name
        asked.rerun_script.query_string = f"study={self.study_id}"
        if click:
            asked.rerun_script.widget_states.widgets.add(id=click, trigger_value=True)
        await self.connection.send(asked.SerializeToString())
        elements = []
        while True:
            message = ForwardMsg.FromString(await self.connection.recv())
            if message.HasField("new_session"):
                elements = []
            elements.append(message.delta.new_element)
            finished = message.HasField("script_finished")
            if finished and message.script_finished == ForwardMsg.FINISHED_SUCCESSFULLY:
                break
        failures = [e for e in elements if e.HasField("exception") or e.alert.format == Alert.ERROR]
        if failures or not any("Download recipe" in e.download_button.label for e in elements):
            raise SystemExit(f"{name} did not show the study: {failures}")
        return elements

    async def show_whole(self, name, click=None):
        """Draw a page, and again as often as a browser would until no work runs behind it."""
        elements = await self.show(name, click)
        while any(element.HasField("progress") for element in elements):
            await asyncio.sleep(POLL_SECONDS)
            elements = await self.show(name)


def _socket(port, person):
    token, url = generate_xsrf_token_string(), settings.served.url
    return connect(
        f"ws://127.0.0.1:{port}/_stcore/stream",
        origin=url,
        subprotocols=["streamlit", token],
        additional_headers={"Cookie": f"{cookie(person, origin=url)}; _streamlit_xsrf={token}"},
        max_size=None,
        proxy=None,
        open_timeout=120,
        ping_interval=None,
    )


async def _read(port, number, study_id, until):
    """Visit the pages in a random order, pausing to read each, and return their times."""
    luck, times = random.Random(number), []
    async with _socket(port, f"reader{number}@example.com") as connection:
        page = Page(connection, study_id)
        while True:
            for name in luck.sample(PAGES, len(PAGES)):
                await asyncio.sleep(luck.uniform(*READING_SECONDS))
                if (began := time.monotonic()) > until:
                    return times
                await page.show_whole(name)
                times.append((name, time.monotonic() - began))


async def _fit(port, study_ids, finished):
    """Fit one study after another from the Fit page, which then also plans it."""
    for study_id in study_ids:
        async with _socket(port, ANALYST) as connection:
            page, began = Page(connection, study_id), time.monotonic()
            start = next(e for e in await page.show("Fit") if e.button.label == "Fit the model")
            await page.show_whole("Fit", start.button.id)
            finished.append(time.monotonic() - began)
    raise SystemExit("The analyst ran out of studies to fit.")


async def _watch_memory(server, sizes):
    while True:
        with suppress(psutil.NoSuchProcess):
            sizes.append(sum(p.memory_info().rss for p in (server, *server.children(True))))
        await asyncio.sleep(0.25)


async def _measure(server, port, shared, unfitted, seconds):
    first, again, fits, sizes = {}, {}, [], []
    watching = asyncio.create_task(_watch_memory(server, sizes))
    # CPU time, unlike the clock, means something on a busy machine too.
    for person, cpu_seconds in (("first", first), ("second", again)):
        async with _socket(port, f"{person}@example.com") as connection:
            for name in PAGES:
                before = server.cpu_times()
                await Page(connection, shared).show_whole(name)
                after = server.cpu_times()
                cpu_seconds[name] = after.user + after.system - before.user - before.system
    fitting = asyncio.create_task(_fit(port, unfitted, fits))
    until = time.monotonic() + seconds
    read = await asyncio.gather(*(_read(port, n, shared, until) for n in range(READERS)))
    if fitting.done():
        fitting.result()
    fitting.cancel()
    watching.cancel()

    times = pd.DataFrame([visit for visits in read for visit in visits], columns=["Page", "s"])
    by_page = pd.concat([times, times.assign(Page="All")]).groupby("Page")["s"]
    table = by_page.agg(Visits="size", Median="median", Slowest="max").reindex([*PAGES, "All"])
    table.insert(2, "95th percentile", by_page.quantile(0.95))
    table["CPU, first visit since the start"] = pd.Series(first)
    table["CPU, the next person's"] = pd.Series(again)
    print(markdown(table.round(2).astype(object).fillna("").reset_index()))
    print(f"\n{(times['s'] <= 2).mean():.0%} of pages took at most 2 s.")
    print(f"Peak memory was {max(sizes) / 1e9:.2f} GB, on {os.cpu_count()} cores.")
    print(f"Fits and plans finished meanwhile, in seconds: {[round(each) for each in fits]}")


def _planned(data, kept):
    if kept and kept.exists():
        return Study.open(kept)
    sales, products, stores = (data / name for name in FRAT)
    study = Study.read(sales, products=products, locations=stores)
    practical = replace(study.recipe.plan, practical=True)
    study = study.with_recipe(replace(study.recipe, plan=practical)).best_planned()
    if kept:
        study.save(kept)
    return study


def _store(study, folder, port):
    """Write a server's settings and studies. Return the ids of the shared one and the unfitted."""
    settings.file = folder / "server.toml"
    settings.file.write_text(
        tomli_w.dumps(SETTINGS | {"port": port, "url": f"http://127.0.0.1:{port}"})
    )
    settings.served = settings.read(settings.file)
    analyst = library.browser_of("", ANALYST)
    shared = library.add(study, analyst)
    library.share(shared, {ANALYST: Right.OWN, EVERYONE: Right.VIEW})
    unfitted = Study(study.reading, study.recipe)
    copies = [library.add(unfitted, analyst).folder.name for _ in range(UNFITTED_COPIES)]
    library.finish_saving()
    cookie(ANALYST)  # This makes the key before the server looks for it.
    return shared.folder.name, copies


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=Path("../shared/data"))
    parser.add_argument("--seconds", type=float, default=75, help="How long the readers read.")
    parser.add_argument("--study", type=Path, help="Keep the planned study here for the next run.")
    arguments = parser.parse_args()
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    with tempfile.TemporaryDirectory() as folder:
        studies = _store(_planned(arguments.data, arguments.study), Path(folder), port)
        command = [
            sys.executable,
            "-u",
            "-m",
            "hicoab_core.cli",
            "serve",
            "--config",
            settings.file,
        ]
        server = psutil.Popen(command, stdout=subprocess.PIPE, text=True)
        try:
            if not any("HiCCAB is waiting" in line for line in server.stdout):
                raise SystemExit("The server did not start.")
            asyncio.run(_measure(server, port, *studies, arguments.seconds))
        finally:
            server.kill()
            server.wait()


if __name__ == "__main__":
    main()
