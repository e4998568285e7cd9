"""Headless Chromium, driven through its own debugging protocol on loopback."""

import base64
import json
import os
import shutil
import subprocess
import time

import websocket


class Browser:
    def __init__(self, profile):
        flags = [
            "--headless",
            "--disable-background-networking",
            "--disable-gpu",
            "--remote-debugging-port=0",
        ]
        flags += ["--no-sandbox"] * (os.geteuid() == 0) + [
            f"--user-data-dir={profile}",
            "--window-size=1400,1100",
        ]
        self.process = subprocess.Popen([shutil.which("chromium"), *flags], stderr=subprocess.DEVNULL)
        address = profile / "DevToolsActivePort"
        port, path = self.wait(
            lambda: address.exists() and address.read_text().split()[1:] and address.read_text().split()
        )
        self.socket = websocket.create_connection(
            f"ws://127.0.0.1:{port}{path}", timeout=120, suppress_origin=True
        )
        self.events, self.session, self.sent = [], {}, 0
        target = self.send("Target.createTarget", url="about:blank")
        self.session = self.send("Target.attachToTarget", flatten=True, **target)
        self.send("Runtime.enable")
        self.send("Network.enable")

    def wait(self, condition):
        deadline = time.monotonic() + 90
        while not (found := condition()):
            assert time.monotonic() < deadline, (
                self.errors() if hasattr(self, "events") else "Chromium did not start"
            )
            time.sleep(0.05)
        return found

    def send(self, method, **parameters):
        self.sent += 1
        self.socket.send(json.dumps({"id": self.sent, "method": method, "params": parameters} | self.session))
        while (reply := json.loads(self.socket.recv())).get("id") != self.sent:
            self.events.append(reply)
        return reply["result"]

    def js(self, code):
        reply = self.send("Runtime.evaluate", expression=code, returnByValue=True, awaitPromise=True)
        assert "exceptionDetails" not in reply, reply
        return reply["result"].get("value")

    def open(self, path):
        self.js("if (document.body) delete document.body.dataset.ready")
        self.send("Page.navigate", url=path.absolute().as_uri())
        self.wait(lambda: self.errors() or self.js("document.body?.dataset.ready"))
        self.settle()

    def settle(self):
        self.js("new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))")

    def mouse(self, kind, x, y, **more):
        self.send("Input.dispatchMouseEvent", type=f"mouse{kind}", x=x, y=y, **more)

    def click(self, x, y):
        self.mouse("Moved", x, y)
        for kind in ("Pressed", "Released"):
            self.mouse(kind, x, y, button="left", clickCount=1)

    def press(self, key):
        """Type one key: a character, or a name such as Enter."""
        text = {"text": key} if len(key) == 1 else {}
        self.send("Input.dispatchKeyEvent", type="keyDown", key=key, **text)
        self.send("Input.dispatchKeyEvent", type="keyUp", key=key)

    def tap(self, selector):
        """Click the middle of an element, where a person would."""
        x, y = self.js(
            f"(() => {{ const node = document.querySelector({json.dumps(selector)});"
            "node.scrollIntoView({block: 'nearest'}); const box = node.getBoundingClientRect();"
            "return [box.x + box.width / 2, box.y + box.height / 2]; })()"
        )
        self.click(x, y)

    def resize(self, width, height):
        size = {"width": width, "height": height, "deviceScaleFactor": 1, "mobile": width < 600}
        self.send("Emulation.setDeviceMetricsOverride", **size)

    def download(self, selector, path):
        """Click an element, and wait for the file that it saves as ``path``."""
        self.send("Page.setDownloadBehavior", behavior="allow", downloadPath=str(path.parent))
        self.tap(selector)
        self.wait(path.exists)

    def screenshot(self):
        return base64.b64decode(self.send("Page.captureScreenshot")["data"])

    def errors(self):
        return [event["params"] for event in self.events if event.get("method") == "Runtime.exceptionThrown"]

    def requests(self):
        return [
            e["params"]["request"]["url"]
            for e in self.events
            if e.get("method") == "Network.requestWillBeSent"
        ]

    def close(self):
        self.socket.close()
        self.process.terminate()
        self.process.wait()
