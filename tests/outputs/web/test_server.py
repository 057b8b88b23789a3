import http.client
import threading

from covmap.outputs.web.server import open_server


def test_no_link_leads_out_of_the_folder(tmp_path):
    (out := tmp_path / "out").mkdir()
    (out / "sub").mkdir()
    (out / "map.html").write_text("map", "utf-8")
    (tmp_path / "private.txt").write_text("private", "utf-8")
    for name in ("file.txt", "sub/index.html"):
        (out / name).symlink_to(tmp_path / "private.txt")
    (out / "up").symlink_to(tmp_path)
    (out / "same.html").symlink_to(out / "map.html")
    (tmp_path / "alias").symlink_to(out)
    server, _ = open_server(tmp_path / "alias", 0)

    def status(path):
        connection = http.client.HTTPConnection("127.0.0.1", server.server_port, timeout=10)
        connection.request("GET", path)
        with connection.getresponse() as response:
            return response.status

    with server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        paths = ["/", "/same.html", "/file.txt", "/sub/", "/up/", "/up/private.txt"]
        statuses = [status(path) for path in paths]
        server.shutdown()
    assert statuses == [200, 200, 403, 403, 403, 403]
