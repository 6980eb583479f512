import nbclient
import nbformat

WORK = """
import time
from fastlane.support.progress import progress_bar

with progress_bar("runs", 4, show={show}) as report:
    time.sleep(0.3)
    report(2)
"""


def displayed(show):
    shown = []

    class Recording(nbclient.NotebookClient):
        def process_message(self, msg, cell, cell_index):
            if "display_data" in msg["msg_type"]:
                shown.append(msg["content"]["data"]["text/html"])
            return super().process_message(msg, cell, cell_index)

    cell = nbformat.v4.new_code_cell(WORK.format(show=show))
    Recording(nbformat.v4.new_notebook(cells=[cell])).execute()
    return shown


def test_a_notebook_shows_a_bar_and_takes_it_away():
    bar, afterwards = displayed(True)
    assert bar.startswith('<progress value="2" max="4"></progress> 2 of 4 runs')
    assert afterwards == ""
    assert displayed(False) == []
