from compendium.browse import build_site


def test_pages_and_notebooks_become_html_that_links_to_html(runner):
    (runner.root / "docs").mkdir()
    (runner.root / "docs/api.md").write_text("## How do I fit?\n[Code](../rstgam/result.py)")
    (runner.results / "README.md").write_text("[Squares](squares/01_squares.ipynb)")
    site = runner.scratch / "html"
    assert "results/README.html" in build_site(runner.root, site).read_text("utf-8")
    notebook = (site / "results/squares/01_squares.html").read_text("utf-8")
    assert 'href="../../docs/api.html#fit"' in notebook and "Wrote to [output]" in notebook
    manual = (site / "docs/api.html").read_text("utf-8")
    assert 'id="how-do-i-fit"' in manual and 'href="../../../rstgam/result.py"' in manual
    assert 'href="squares/01_squares.html"' in (site / "results/README.html").read_text("utf-8")
    assert (site / "results/squares/squares.csv").is_file()
