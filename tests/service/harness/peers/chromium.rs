//! Chromium, driven through WebDriver by what a person sees: labels, and the words on buttons and links.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use base64::Engine;
use serde_json::{Value, json};
use tempfile::TempDir;

use crate::harness::{Client, Daemon, PASSWORD, Port, Site, files_in, wait_for, wait_until};

pub const ENTER: &str = "\u{e007}";
pub const PAGE_DOWN: &str = "\u{e00f}";
const FLAGS: &str = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking \
                     --disable-component-update --disable-sync --disable-dev-shm-usage --no-proxy-server";
/// The first thing that can be used and has a name, in the open dialog if there is one.
const FIND: &str = r#"
    const [selector, name] = arguments;
    if (document.querySelector("[aria-busy]")) return null;
    const words = (own) => [...own.childNodes].filter((node) => node.nodeType === 3).map((node) => node.data).join("").trim();
    const names = (own) => [own.ariaLabel, own.textContent, ...[...(own.labels ?? [])].map(words)];
    const all = (document.querySelector("dialog[open]") ?? document).querySelectorAll(selector);
    return [...all].find((own) => !own.disabled && names(own).includes(name)) ?? null;"#;

pub struct Browser {
    _driver: Daemon,
    client: Client,
    session: String,
    root: String,
    downloads: TempDir,
}

impl Browser {
    /// At the sign-in page.
    pub fn at(site: &Site) -> Self {
        let (port, downloads) = (Port::reserve(), TempDir::with_prefix("downloads-").unwrap());
        let mut driver = Daemon::start(Command::new("chromedriver").arg(format!("--port={}", port.address().port())));
        driver
            .wait_for("chromedriver's start", |driver| driver.output().contains("started successfully").then_some(()));
        let flags: Vec<_> =
            FLAGS.split_whitespace().chain(rustix::process::geteuid().is_root().then_some("--no-sandbox")).collect();
        let options = json!({ "args": flags, "prefs": { "download.default_directory": downloads.path() } });
        let wanted = json!({ "capabilities": { "alwaysMatch": { "goog:chromeOptions": options, "goog:loggingPrefs": { "browser": "SEVERE" } } } });
        let client = Client::of(port.address());
        let session =
            client.send("POST /session", wanted.to_string()).json()["value"]["sessionId"].as_str().unwrap().into();
        let browser =
            Self { _driver: driver, client, session, root: format!("http://{}", site.stranger().0), downloads };
        browser.emulate(1400, "light");
        browser.open("/");
        browser
    }

    /// Signed in as a new user with this role.
    pub fn of(site: &Site, role: &str) -> Self {
        site.add_user(role);
        let browser = Self::at(site);
        browser.sign_in(role);
        browser
    }

    pub fn sign_in(&self, name: &str) {
        self.fill("Name", name);
        self.fill("Password", &format!("{PASSWORD}{ENTER}"));
        self.wait_for_text("Sign out");
    }

    #[track_caller]
    fn post(&self, path: &str, body: &Value) -> Value {
        self.client.send(&format!("POST /session/{}/{path}", self.session), body.to_string()).json()["value"].take()
    }

    #[track_caller]
    pub fn script(&self, script: &str, arguments: &[Value]) -> Value {
        self.post("execute/sync", &json!({ "script": script, "args": arguments }))
    }

    fn emulate(&self, width: u32, scheme: &str) {
        let order = |name: &str, params: Value| {
            self.post("goog/cdp/execute", &json!({ "cmd": format!("Emulation.{name}"), "params": params }))
        };
        order(
            "setDeviceMetricsOverride",
            json!({ "width": width, "height": 860, "deviceScaleFactor": 1, "mobile": false }),
        );
        order("setEmulatedMedia", json!({ "features": [{ "name": "prefers-color-scheme", "value": scheme }] }));
    }

    pub fn open(&self, path: &str) {
        self.post("url", &json!({ "url": format!("{}{path}", self.root) }));
    }

    /// Finds it anew for as long as the page replaces it.
    #[track_caller]
    fn act(&self, selector: &str, name: &str, steps: &[(&str, Value)]) {
        wait_for(&format!("{name:?} to be usable"), || {
            let found = self.script(FIND, &[json!(selector), json!(name)]);
            let element = found.as_object()?.values().next()?.as_str()?;
            let step = |(verb, body): &(&str, Value)| {
                self.client.send(&format!("POST /session/{}/element/{element}/{verb}", self.session), body.to_string())
            };
            steps.iter().all(|one| step(one).status == 200).then_some(())
        });
    }

    #[track_caller]
    pub fn click(&self, name: &str) {
        self.act("a, button, summary, option, [type=checkbox]", name, &[("click", json!({}))]);
    }

    #[track_caller]
    pub fn fill(&self, label: &str, keys: &str) {
        self.act("input, textarea", label, &[("clear", json!({})), ("value", json!({ "text": keys }))]);
    }

    /// Types at the end of what is there.
    #[track_caller]
    pub fn press(&self, label: &str, keys: &str) {
        self.act("input, textarea, [tabindex]", label, &[("value", json!({ "text": keys }))]);
    }

    /// Drags the mouse over the first place where a sample has this text.
    pub fn drag_over(&self, text: &str) {
        let place = r#"
            const line = [...document.querySelectorAll(".marking .line")].find((own) => own.textContent.includes(arguments[0])).firstChild;
            const [range, start] = [new Range(), line.data.indexOf(arguments[0])];
            line.parentNode.scrollIntoView({ block: "center" });
            range.setStart(line, start);
            range.setEnd(line, start + arguments[0].length);
            const { left, right, top, height } = range.getBoundingClientRect();
            return [left + 2, right - 2, top + height / 2].map(Math.round);"#;
        let place = self.script(place, &[json!(text)]);
        let (to, button) = (
            |x: &Value| json!({ "type": "pointerMove", "x": x, "y": place[2] }),
            |kind| json!({ "type": kind, "button": 0 }),
        );
        let moves = [to(&place[0]), button("pointerDown"), to(&place[1]), button("pointerUp")];
        self.post("actions", &json!({ "actions": [{ "type": "pointer", "id": "mouse", "actions": moves }] }));
    }

    pub fn text_of(&self, selector: &str) -> String {
        let script = "return [...document.querySelectorAll(arguments[0])].map((own) => own.innerText).join('\\n')";
        self.script(script, &[json!(selector)]).as_str().unwrap().into()
    }

    #[track_caller]
    pub fn wait_for_text(&self, text: &str) {
        wait_until(&format!("{text:?} on the page"), || self.text_of("body:not(:has([aria-busy]))").contains(text));
    }

    #[track_caller]
    pub fn downloaded(&self, name: &str) -> PathBuf {
        wait_for(name, || files_in(self.downloads.path()).into_iter().find(|file| file.ends_with(name)))
    }

    fn photograph(&self, name: &str) {
        let picture = self.client.send(&format!("GET /session/{}/screenshot", self.session), "").json();
        let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join("screens");
        fs::create_dir_all(&folder).unwrap();
        fs::write(
            folder.join(format!("{name}.png")),
            base64::prelude::BASE64_STANDARD.decode(picture["value"].as_str().unwrap()).unwrap(),
        )
        .unwrap();
    }

    /// Asserts that the page has `text`, and passes axe-core's rules both dark on a phone and light on a desk. Its
    /// pictures go to `target/tmp/screens`.
    #[track_caller]
    pub fn inspect(&self, name: &str, text: &str) {
        self.wait_for_text(text);
        let axe = fs::read_to_string(concat!(env!("CARGO_MANIFEST_DIR"), "/node_modules/axe-core/axe.min.js"))
            .expect("tests/run installs axe-core");
        if self.script("return !window.axe", &[]) == true {
            self.script(&axe, &[]);
        }
        self.script("document.getElementById('notices')?.replaceChildren(); scrollTo(0, 0)", &[]);
        for (width, scheme) in [(390, "dark"), (1400, "light")] {
            self.emulate(width, scheme);
            self.photograph(&format!("{name}-{scheme}"));
            let faults = "return axe.run({ resultTypes: ['violations'], preload: false }).then(({ violations }) => violations.map(({ id, nodes }) => [id, nodes[0].html, nodes[0].failureSummary]))";
            assert_eq!(self.script(faults, &[]), json!([]), "{name}, {scheme}");
            assert_eq!(
                self.script("return document.documentElement.scrollWidth <= innerWidth", &[]),
                true,
                "{name} is wider than {width}"
            );
        }
        assert_eq!(self.errors(), Vec::<Value>::new(), "{name}");
    }

    /// Those of scripts, and of the content security policy.
    fn errors(&self) -> Vec<Value> {
        let log = self.post("se/log", &json!({ "type": "browser" }));
        log.as_array().unwrap().iter().filter(|entry| entry["source"] != "network").cloned().collect()
    }
}

impl Drop for Browser {
    fn drop(&mut self) {
        if std::thread::panicking() {
            eprintln!(
                "--- the page\n{}\n{:#?}",
                self.text_of("body").lines().take(50).collect::<Vec<_>>().join(" | "),
                self.errors()
            );
        }
        self.client.send(&format!("DELETE /session/{}", self.session), "");
    }
}
