"""The report as a file, and in a real browser."""

import importlib.util
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest

from destruct.model.records import REVERSE
from destruct.report.page import REPORT, write_report
from destruct.settings.report import ReportSettings
from tests.builders import concordant_pairs, write_alignments
from tests.report import browser, study

BY_CALL = ("frames", "allele_depth", "windows", "window_depth", "flanks")


def repeated(results, times):
    """A run with each call many times over; all but the first hundred are filtered."""
    calls, views = results.call_set.calls, results.views
    many = [
        replace(call, number=number, filters=("LowQual",) * (number > 100))
        for number, call in enumerate(calls * times, 1)
    ]
    arrays = {name: np.concatenate([getattr(views, name)] * times) for name in (*BY_CALL, "fragments")}
    starts = np.append(0, np.tile(np.diff(views.fragment_starts), times).cumsum())
    return results._replace(
        call_set=replace(results.call_set, calls=tuple(many)), views=replace(views, fragment_starts=starts, **arrays)
    )


@pytest.fixture(scope="module")
def large(results, tmp_path_factory):
    path = tmp_path_factory.mktemp("large") / REPORT
    return path, write_report(path, repeated(results, 20_000 // len(results.call_set.calls) + 1), ReportSettings())


def test_twenty_thousand_calls_fit_in_twenty_megabytes(large):
    path, figures = large
    assert path.stat().st_size < 20e6
    assert figures > 1000


def test_a_table_that_fills_the_page_leaves_the_first_calls_their_figures(results, tmp_path):
    many = repeated(results, 4000 // len(results.call_set.calls) + 1)
    assert 0 < write_report(tmp_path / REPORT, many, ReportSettings(megabytes=0.5)) < 100


def test_it_is_rebuilt_as_it_was(destruct, finished, copied):
    (copied / REPORT).unlink()
    destruct("report", copied)
    assert (copied / REPORT).read_bytes() == (finished / REPORT).read_bytes()


def test_no_report_leaves_it_for_later(destruct, call):
    folder = call("--no-report", files=["tumour.bam"])
    assert not (folder / REPORT).exists()
    assert "figures for" in destruct("report", folder)
    assert (folder / REPORT).exists()


def test_a_folder_that_is_not_a_run_is_refused(destruct, tmp_path):
    assert "no calls.vcf.gz" in destruct("report", tmp_path, status=1)
    assert "no such folder" in destruct("report", tmp_path / "absent", status=1)
    assert not list(tmp_path.iterdir())


class Page:
    def __init__(self, driver):
        self.driver = driver

    def load(self, path, call=""):
        self.driver.get("about:blank")
        browser.requests_made(self.driver)
        self.driver.get(f"{path.as_uri()}#{call}")
        assert [url.partition("#")[0] for url in browser.requests_made(self.driver)] == [path.as_uri()]

    def find(self, selector):
        return self.driver.find_element("css selector", selector)

    def texts(self, selector):
        script = "return [...document.querySelectorAll(arguments[0])].map((node) => node.textContent)"
        return self.driver.execute_script(script, selector)

    def column(self, heading):
        return self.texts(f"#table td:nth-child({self.texts('#table th').index(heading) + 1})")

    def type(self, selector, text):
        self.find(selector).clear()
        self.find(selector).send_keys(text)

    def press(self, *keys):
        self.driver.switch_to.active_element.send_keys(*keys)

    @property
    def title(self):
        return "".join(self.texts("#detail .title"))


@pytest.fixture(scope="module")
def driver(tmp_path_factory):
    if not (browser.CHROMIUM and browser.DRIVER and importlib.util.find_spec("selenium")):
        pytest.skip("this needs chromium, chromedriver and selenium")
    with browser.chromium(tmp_path_factory.mktemp("profile")) as started:
        yield started


@pytest.fixture
def page(driver, finished):
    page = Page(driver)
    page.load(finished / REPORT)
    yield page
    assert driver.get_log("browser") == []
    assert browser.requests_made(driver) == []


def test_markup_in_a_name_is_shown_as_text(page):
    assert study.TUMOUR in page.find("h1").text
    assert study.TUMOUR in page.find("#detail table").text
    assert page.texts("img") == []


def test_the_overview(page, results):
    somatic = sum(call.somatic and call.passed for call in results.call_set.calls)
    assert len(page.texts("#circle .junction")) == somatic
    assert page.texts(".totals b") == [str(somatic), "1", "0"]
    assert len(page.texts("#libraries tbody tr")) == 2


def test_filtering_searching_and_sorting(page, call_at):
    statuses = page.column("Status")
    assert statuses == ["somaticPASS"] * (len(statuses) - 1) + ["PASS"]
    for query, ends in (
        ("lost", (5000, 7000)),
        ("LEFT::RIGHT", (10_000, 5000)),
        ("chr2:15,000-16,000", (15_500, 17_000)),
        ("1:6000", (5000, 7000)),
    ):
        page.type("#search", query)
        assert page.column("Calls") == [call_at(*ends).name]
        assert page.title.startswith(f"{call_at(*ends).name}: ")
    page.type("#search", "absent")
    assert (page.column("Calls"), page.title) == ([], "")

    page.type("#search", "chr2")
    page.find("#status").send_keys("other")
    assert page.column("Type") == ["tandem duplication"]
    page.find("#status").send_keys("\ue011")  # Home
    page.driver.find_element("xpath", "//th/button[text()='In tumour']").click()
    counts = list(map(int, page.column("In tumour")))
    assert counts == sorted(counts, reverse=True) != sorted(counts)


def test_a_call_is_opened_by_a_click_or_an_address(page, finished, call_at):
    page.find("#table tbody tr:nth-child(2)").click()
    assert page.title == f"{call_at(10_000, 5000).name}: translocation"
    assert page.texts("#detail path.split")
    aside = page.find("#detail aside").text
    assert all(words in aside for words in ("Why it passed", "Fusion LEFT::RIGHT", f"[{study.INSERTED}]"))

    step, other = call_at(14_000, 9000), call_at(17_000, 9070)
    page.load(finished / REPORT, step.name)
    assert page.title.startswith(f"{step.name}: ")
    page.driver.find_element("xpath", f"//aside//button[text()='{other.name}']").click()
    assert page.title.startswith(f"{other.name}: ")


def test_the_keyboard_alone(page):
    from selenium.webdriver import Keys

    names = page.column("Calls")
    page.press("/")
    page.press(Keys.ENTER)
    page.press(Keys.ARROW_DOWN)
    assert page.title.startswith(f"{names[1]}: ")
    page.press(Keys.END)
    assert page.title.startswith(f"{names[-1]}: ")
    page.press(Keys.TAB)
    assert page.driver.switch_to.active_element.text == "Save as SVG"


def test_a_large_report_says_which_calls_have_read_views(page, large):
    path, figures = large
    page.load(path)
    assert f"The first {figures:,} of" in page.find("#hint").text
    assert len(page.column("Calls")) < 500
    page.find("#search").send_keys("sv19999")
    assert "destruct plot DIR sv19999" in page.find("#detail").text
    assert "It fails LowQual" in page.find("#detail").text


def test_a_run_without_a_normal_or_a_call(page, call, inputs):
    genome = study.genome()
    write_alignments(inputs / "few.bam", genome, concordant_pairs(genome, 0.1))
    page.load(call(files=["few.bam"]) / REPORT)
    assert page.find("#detail").text == "The run made no calls."
    assert "few.bam" in page.find("#warnings").text


def test_single_reads(page, call, inputs):
    genome = study.genome()
    reads = concordant_pairs(genome, 10) + study.variant_pairs(genome, {"d": study.SOMATIC["deletion"]}, 0, 3)
    unpaired = {"name": "", "mate_contig": None, "mate_position": -1, "template_length": 0}
    write_alignments(inputs / "single.bam", genome, [replace(r, flag=r.flag & REVERSE, **unpaired) for r in reads])
    page.load(call(files=["single.bam"]) / REPORT)
    assert page.title.startswith("sv1: deletion of 2 kb")
    assert "single reads" in page.find("#libraries").text


def test_a_saved_figure_has_the_shapes_that_plot_draws(page, destruct, finished, tmp_path):
    from selenium.webdriver.support.wait import WebDriverWait

    page.driver.execute_cdp_cmd("Browser.setDownloadBehavior", {"behavior": "allow", "downloadPath": str(tmp_path)})
    page.find("#detail .button").click()
    WebDriverWait(page.driver, 60, 0.1).until(lambda _: (tmp_path / "sv1.svg").exists())
    destruct("plot", finished, "sv1", "-o", tmp_path / "plotted.svg")
    saved, plotted = (
        [(node.tag, node.attrib, node.text) for node in ElementTree.parse(tmp_path / name).iterfind("*[@class]")]
        for name in ("sv1.svg", "plotted.svg")
    )
    assert saved == plotted != []
