"""A real node behind a real nginx: with the configuration that we ship, and with its defaults."""

import re
from contextlib import ExitStack, contextmanager

import httpx
import pytest

from tests.service.calls import problem, result_of, submit
from tests.service.processes import PATIENCE, ROOT, TOYS, free_port, installed, listening
from tests.service.toy_operations import expected

SHIPPED = (ROOT / "deploy/nginx.conf").read_text()
DEFAULTS = "location /plainly/ { proxy_pass http://127.0.0.1:8000/; }"


@contextmanager
def nginx_before(node, folder):
    """A client of it. The node is at /pfar as we ship it, and at /plainly by nginx's defaults."""
    program, port = installed("nginx"), free_port()
    kinds = ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
    (folder / "nginx.conf").write_text(
        f"""daemon off; master_process off; pid nginx.pid; events {{}}
        http {{
            access_log off;
            {" ".join(f"{kind}_temp_path {kind};" for kind in kinds)}
            proxy_max_temp_file_size 0;  # so that a reply that is not read stays under way
            server {{ listen 127.0.0.1:{port}; {SHIPPED} {DEFAULTS} }}
        }}""".replace("http://127.0.0.1:8000", node.url)
    )
    with (
        listening([program, "-p", folder, "-c", "nginx.conf", "-e", "stderr"], port),
        httpx.Client(
            base_url=f"http://127.0.0.1:{port}", timeout=PATIENCE, trust_env=False
        ) as http,
    ):
        yield http


@pytest.fixture(scope="module")
def http(toy_node, tmp_path_factory):
    with nginx_before(toy_node, tmp_path_factory.mktemp("nginx")) as http:
        yield http


def test_a_jobs_links_lead_through_the_prefix(http):
    body = {"seed": 1, "chunks": 3, "width": 60_000}
    job = submit(http, "/pfar/toy", body)
    assert result_of(http, job).json() == expected(body)
    assert [link["href"] for link in http.get(job).json()["links"]] == [job, f"{job}/result"]
    wrong_method = http.put(job)
    problem(wrong_method, 405, "method-not-allowed")
    assert wrong_method.headers["Allow"] == "DELETE, GET"
    http.delete(job)


@pytest.mark.parametrize("path", ["/pfar", "/pfar/docs"])
def test_the_pages_find_their_files(http, path):
    page = http.get(path, follow_redirects=True)
    files = re.findall(r"""(?:src=|<link[^>]* href=|url: )["']([^"']+)""", page.text)
    assert len(files) > 3
    assert {http.get(page.url.join(file)).status_code for file in files} == {200}


def test_the_document_names_the_prefix_only_to_those_who_need_it(http):
    assert http.get("/pfar/openapi.json").json()["servers"] == [{"url": "/pfar"}]
    assert "servers" not in http.get("/plainly/openapi.json").json()


def test_the_page_may_post_a_large_body(http):
    own_page = {"Origin": str(http.base_url).rstrip("/")}
    assert http.post("/pfar/toy", json={"phi": [0.125] * 300_000}, headers=own_page).is_success


def test_a_download_that_a_shutdown_cuts_off_fails_in_every_format(start_node, tmp_path):
    # 50 MB each. Linux may grow a socket's buffer to 32 MB, and a reply that fits is not cut off.
    chunks = {"application/json": 25, "text/csv": 25, "application/x-netcdf": 63}
    node = start_node(catalogue=TOYS, workers=0).ready()
    with nginx_before(node, tmp_path) as http, ExitStack() as downloads:
        replies = [
            downloads.enter_context(
                http.stream(
                    "POST",
                    f"{prefix}/toy",
                    json={"chunks": count, "width": 100_000},
                    headers={"Accept": media_type},
                )
            )
            for prefix in ("/plainly", "/pfar")
            for media_type, count in chunks.items()
        ]
        node.process.terminate()
        node.process.wait(60)
        for reply in replies:
            assert reply.status_code == 200
            with pytest.raises(httpx.RemoteProtocolError):
                reply.read()
    assert {line["status"] for line in node.logged("request")} == {503}
