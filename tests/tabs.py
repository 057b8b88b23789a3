"""A browser's tab on the editor, without the browser."""

import io
import math
import time

import httpx
from PIL import Image


class Tab:
    def __init__(self, url):
        self.origin, _, token = url.partition("/?token=")
        self.client = httpx.Client(base_url=f"{self.origin}/{token}/", trust_env=False, timeout=120)
        self.state = self.client.get("state").json()

    def post(self, path, status=200, **body):
        response = self.client.post(path, json={"revision": self.state["revision"]} | body)
        assert response.status_code == status, response.text
        self.state = response.json() if status == 200 else self.state
        return response.json()

    def change(self, name, status=200, **fields):
        return self.post("edit", status, step={"action": "change", "ids": [name], "fields": fields})

    def colour_at(self, kind, lat, lon, zoom=17, **query):
        x = (lon + 180) / 360 * 2**zoom
        y = (1 - math.asinh(math.tan(math.radians(lat))) / math.pi) / 2 * 2**zoom
        picture = self.client.get(
            f"tiles/{kind}/{zoom}/{int(x)}/{int(y)}.png", params=query
        ).content
        *rgb, alpha = (
            Image.open(io.BytesIO(picture))
            .convert("RGBA")
            .getpixel((int(x % 1 * 256), int(y % 1 * 256)))
        )
        return f"#{bytes(rgb).hex()}" if alpha else None

    def configure(self, settings, status=200):
        return self.post("settings", status, settings=settings)

    def outcome_of(self, kind, **options):
        self.client.post("jobs/start", json={"kind": kind, "options": options}).raise_for_status()
        while self.client.get("pulse").json()["job"]:
            time.sleep(0.05)
        return self.client.get("jobs/outcomes").json()["outcomes"].get(kind)

    def accept(self, kind, numbers, status=200):
        finished = self.client.get("pulse").json()["jobsFinished"]
        return self.post("jobs/accept", status, kind=kind, numbers=numbers, finished=finished)

    @property
    def figures(self):
        return self.state["views"][0]["figures"]
