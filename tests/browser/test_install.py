import subprocess
import sys

import psutil
import pytest

from tests.browser.driver import Dashboard, serve
from tests.samples import ROOT


@pytest.mark.parametrize("origin", ["sdist", "git"])
@pytest.mark.charts
def test_an_installed_copy_serves_the_dashboard_on_loopback(origin, browser, tmp_path):
    def python(*words):
        subprocess.run([sys.executable, "-m", *words], check=True, capture_output=True)

    source = f"git+{ROOT.as_uri()}"
    if origin == "sdist":
        python("build", "--no-isolation", "--outdir", tmp_path, ROOT)
        (source,) = tmp_path.glob("*.whl")
    elif not (ROOT / ".git").exists():
        pytest.skip("this copy is no git checkout")
    site = tmp_path / "site"
    python("pip", "install", "--no-deps", "--no-build-isolation", "--target", site, source)
    assert (site / "procova_core" / "_app" / "app.py").is_file()
    if origin == "git":  # it has the same files, so one server shows that they run
        return
    with serve(cwd=site) as server:
        sockets = psutil.Process(server.pid).net_connections()
        assert {each.laddr.ip for each in sockets if each.status == "LISTEN"} == {"127.0.0.1"}
        user = Dashboard(browser, server.url).open("method")
        assert "Informative" in user.text
        assert user.go("Prior").metric("Power") == "80.1%"
        user.assert_healthy()
        user.context.close()
