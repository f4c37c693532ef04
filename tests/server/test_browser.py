"""The workbench in Chromium."""

import shlex
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support.serving import send, serving, settled

pytestmark = pytest.mark.browser

MARKUP = "<img src=x onerror=alert(1)>"
FILES = {
    "log.txt": "The ferry was guided by an old pilot. We saw the rocks near the bay.\n" * 12,
    f"{MARKUP}.csv": f"text,{MARKUP}\nThe crew did not see 1<2.,{MARKUP}\n",
    f"{MARKUP}.png": b"\x89PNG\r\n\x1a\n\0\0",
}


@pytest.fixture(scope="module")
def client():
    with serving(DERPP_TOKEN="sesame") as client:
        yield client


@pytest.fixture(scope="module")
def browser():
    expect.set_options(timeout=300_000)  # kernels may have to be compiled
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=shutil.which("chromium"))


@pytest.fixture
def page(browser, client):
    """A new tab, which must break no policy, raise no error and ask no other server."""
    page, faults = browser.new_page(), []
    page.on("pageerror", faults.append)
    page.on(
        "console", lambda said: "Content Security Policy" in said.text and faults.append(said.text)
    )
    page.on("request", lambda one: str(client.base_url)[:-8] in one.url or faults.append(one.url))
    page.goto(str(client.base_url))
    yield page
    assert not faults and not page.locator("img").count()
    page.close()


@pytest.fixture
def searching(page, client):
    if "log.txt" not in client.get("api/corpus").json()["names"]:
        send(client, FILES)
    settled(client)
    page.reload()
    page.get_by_role("link", name="Search", exact=True).click()
    expect(page.locator("#pattern")).to_be_focused()
    return page


def saved(page, button):
    with page.expect_download() as download:
        page.get_by_role("button", name=button).press("Enter")
    return download.value.path().read_bytes().decode()


def test_drawings_follow_the_keys_and_can_be_saved(page, cli):
    expect(page.locator("#type-empty")).to_be_visible()
    page.keyboard.type("The birds")
    expect(page.locator("#tree")).to_contain_text("birds")
    page.keyboard.type(" fl")
    page.locator("#candidates button", has_text="flew").press("Enter")
    expect(page.locator("#text")).to_have_value("The birds flew ")
    expect(page.locator("#arcs")).to_contain_text("nsubj")
    expect(page.locator("#surprisals")).to_contain_text("flew")
    page.reload()
    expect(page.locator("#tree")).to_contain_text("flew")
    assert saved(page, "Save brackets") == cli("parse", "--functions", stdin="The birds flew ").out
    assert (
        saved(page, "Save CoNLL-U")
        == cli("parse", "--format", "conllu", stdin="The birds flew ").out
    )
    for name in "tree", "arcs":
        assert ">flew</text>" in saved(page, f"Save the {name} as SVG")


def test_other_languages_and_markup_are_drawn_as_text(page):
    page.get_by_role("button", name="古い船").click()
    expect(page.locator("#type-status")).to_have_text("Japanese")
    expect(page.locator("#arcs")).to_contain_text("港")
    expect(page.locator("#prediction")).to_be_hidden()
    page.locator("#text").fill("We know 1<2 & 3>2.")
    expect(page.locator("#tree")).to_contain_text("&")


def test_without_a_corpus_the_views_say_what_to_do(page):
    page.get_by_role("link", name="Clauses").click()
    expect(page.locator("#no-corpus")).to_contain_text("Drop some files")


def test_a_folder_is_loaded_with_what_was_passed_over(page, write, tmp_path):
    for name, content in FILES.items():
        write(f"notes/{name}", content)
    page.get_by_role("link", name="Corpus", exact=True).click()
    with page.expect_file_chooser() as chooser:
        page.get_by_role("button", name="Choose a folder").press("Enter")
    chooser.value.set_files(tmp_path / "notes")
    expect(page.locator("#summary-title")).to_contain_text("Loaded: 25 sentences")
    page.reload()
    expect(page.locator("#passed")).to_contain_text(f"notes/{MARKUP}.png: passed over")


def test_a_dropped_file_is_loaded_and_can_be_cancelled(page):
    def drop(text, times):
        script = """([text, times]) => {
            const dataTransfer = new DataTransfer();
            dataTransfer.items.add(new File([text.repeat(times)], "dropped.txt"));
            document.body.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true }));
        }"""
        page.evaluate(script, [text, times])

    expect(page.locator("#type-empty")).to_be_visible()
    drop("We left the harbour at dawn.\n", 2)
    expect(page.locator("#summary-title")).to_contain_text("Loaded: 2 sentences")
    drop("We left the harbour at dawn, and we came home at dusk.\n", 290_000)
    expect(page.locator("#progress-text")).to_contain_text("sentences so far")
    page.get_by_role("button", name="Cancel").press("Enter")
    expect(page.locator("#loading")).to_be_hidden()
    expect(page.locator("#summary-title")).to_contain_text("Loaded: 2 sentences")


def test_matches_come_in_pages_that_survive_a_reload_and_back(searching):
    page = searching
    page.keyboard.type("NP < (\n")
    expect(page.locator("#table-error")).to_contain_text("at character 7")
    page.locator("#pattern").fill("{upos:NOUN}")
    page.keyboard.press("Enter")
    expect(page.locator("#range")).to_have_text("1 to 25")
    page.get_by_role("button", name="Next").press("Enter")
    expect(page.locator("#range")).to_contain_text("26 to")
    page.locator("#rows summary").first.press("Enter")
    expect(page.locator("#rows svg")).to_be_visible()
    page.reload()
    expect(page.locator("#rows svg")).to_be_visible()
    expect(page.locator("#range")).to_contain_text("26 to")
    page.go_back()
    expect(page.locator("#range")).to_have_text("1 to 25")
    expect(page.locator("#pattern")).to_have_value("{upos:NOUN}")


def test_every_example_is_a_pattern_that_runs(searching):
    for at in range(searching.locator("#example-list button").count()):
        searching.evaluate("document.getElementById('examples').open = true")
        (button := searching.locator("#example-list button").nth(at)).click()
        expect(searching.locator("#command")).to_contain_text(button.text_content())


def test_counts_have_a_chart_and_download_as_their_command_writes_them(
    searching, cli, write, tmp_path, monkeypatch
):
    page = searching
    page.keyboard.type("{upos:VERB}\n")
    page.locator("#by").select_option("lemma")
    expect(page.locator(".chart div")).to_have_count(2)
    page.locator("#and").select_option(MARKUP)
    expect(page.locator("th").nth(1)).to_have_text(MARKUP)
    for name, content in FILES.items():
        write(name, content)
    monkeypatch.chdir(tmp_path)
    for view, title in (None, MARKUP), ("Clauses", "subject"), ("Complexity", "MLS"):
        if view:
            page.get_by_role("link", name=view, exact=True).click()
        expect(page.locator("thead")).to_contain_text(title)
        command = shlex.split(page.locator("#command").text_content())
        assert saved(page, "Download CSV") == cli(*command[1:]).out


def test_no_view_is_wider_than_a_narrow_window(searching):
    searching.set_viewport_size({"width": 340, "height": 600})
    searching.evaluate(
        "sessionStorage.text = 'The old ferry that we saw from the wall left at dawn.'"
    )
    views = {
        "type": "#arcs svg",
        "corpus": "#summary",
        "clauses": "td",
        "search&pattern=NP&open=1": "#rows svg",
    }
    for view, shown in views.items():
        searching.goto(f"{searching.url.partition('?')[0]}?view={view}")
        expect(searching.locator(shown).first).to_be_visible()
        assert searching.evaluate("document.documentElement.scrollWidth") <= 340
