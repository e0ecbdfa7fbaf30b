//! Signing in, and staying in.

use std::io::Write;
use std::sync::{Arc, Mutex};

use base64::Engine;
use base64::prelude::BASE64_URL_SAFE_NO_PAD;
use serde_json::{Value, json};
use url::Url;

use crate::harness::peers::authority::Authority;
use crate::harness::peers::slapd::{BASE, Directory};
use crate::harness::{Answer, BANK_RULES, PASSWORD, Port, Site, TELLER_RULES, assert_contains, bank, column};

#[test]
fn a_session_needs_its_token_for_changes_and_ends_with_its_user() {
    let (site, _) = bank("", "");
    site.add_user("ash");
    let answer = site.sign_in("ash", PASSWORD);
    assert_contains(answer.header("set-cookie"), "HttpOnly; SameSite=Lax");
    assert_contains(answer.header("content-security-policy"), "default-src 'none'");
    let (session, note) = (site.session(&answer), json!({ "page": 1, "text": "seen" }));
    let token = session.get("/me").json()["csrf_token"].take();
    let statuses =
        [session.clone(), session.with("X-CSRF-Token", "guess"), session.with("X-CSRF-Token", token.as_str().unwrap())];
    assert_eq!(statuses.map(|client| client.api("POST /documents/1/notes", &note).status), [403, 403, 204]);
    let form = format!("name=ash&password={}", PASSWORD.replace(' ', "+"));
    assert_eq!(site.stranger().with("Origin", "https://example.org").send("POST /sign-in", &form).status, 403);
    assert_eq!(site.stranger().send("POST /sign-in?next=%2Fexample.org", &form).header("location"), "/");

    site.cli(&["user", "change", "ash", "--role", "wood"]).ok();
    assert_ne!(session.get("/documents/1/text").status, 200);
    site.cli(&["user", "remove", "ash"]).ok();
    assert_eq!(session.get("/me").status, 401);
}

#[test]
fn a_revoked_token_is_dead_and_guessing_is_cut_short() {
    let (site, _) = bank("", "");
    let wood = site.caller("wood");
    assert_eq!(wood.get("/me").status, 200);
    site.cli(&["token", "revoke", &site.rows(&["token", "list"])[0]["id"].to_string()]).ok();
    assert_eq!(wood.get("/me").status, 401);
    assert_eq!(site.sign_in("wood", "").status, 401);

    site.add_user("ash");
    (0..10).for_each(|_| assert_eq!(site.sign_in("ash", "not the password").status, 401));
    assert_eq!(site.sign_in("ash", PASSWORD).status, 429);
}

#[test]
fn https_is_served_with_secure_cookies() {
    let authority = Authority::create();
    let (certificate, key) = authority.issue("web", "IP:127.0.0.1");
    let site =
        Site::new("").with_settings(&format!("[web]\ncert_file = {certificate:?}\nkey_file = {key:?}")).started();
    site.add_user("admin");
    let (client, form) = (site.stranger(), format!("name=admin&password={}", PASSWORD.replace(' ', "+")));
    let answer = client.send_on(authority.connect(client.0), "POST /sign-in", form.as_bytes());
    assert_contains(answer.header("set-cookie"), "; Secure");
    assert_contains(answer.header("strict-transport-security"), "max-age");
}

#[test]
fn a_directory_s_groups_are_roles() {
    let person = |name| {
        format!(
            "dn: uid={name},{BASE}\nobjectClass: account\nobjectClass: simpleSecurityObject\nuid: {name}\nuserPassword: {name}-secret\n\n"
        )
    };
    let group = format!("dn: cn=Ash,{BASE}\nobjectClass: groupOfNames\ncn: Ash\nmember: uid=ann,{BASE}\n");
    let authority = Authority::create();
    let directory = Directory::start(&authority, &(["ann", "bob", "service"].map(person).concat() + &group));
    let password = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&password, "service-secret\n").unwrap();
    let settings = format!(
        "[web.ldap]\nurl = 'ldap://{}'\n{}base = '{BASE}'\nbind_dn = 'uid=service,{BASE}'\npassword_file = {:?}\nroles = {{ 'CN=ash, {BASE}' = 'ash' }}",
        directory.port.address(),
        authority.trust(),
        password.path()
    );
    let (site, _) = bank("", &settings);
    let ann = site.session(&site.sign_in("Ann", "ann-secret"));
    assert_eq!(
        (&ann.get("/me").json()["user"], column(&ann.items("/documents"), "id")),
        (&json!("ann"), vec![json!(1)])
    );
    for (name, password) in
        [("ann", "bob-secret"), ("ann", ""), ("a*", "ann-secret"), ("bob", "bob-secret"), ("nobody", "x")]
    {
        assert_eq!(site.sign_in(name, password).status, 401, "{name}");
    }
    drop(directory);
    assert_eq!(site.sign_in("ann", "ann-secret").status, 503);
}

/// Gives a token with the claims that are there at the time, if the verifier fits their `challenge`.
fn provider(port: &Port, claims: Arc<Mutex<Value>>) {
    let (listener, issuer) = (port.listen(), format!("http://{}", port.address()));
    std::thread::spawn(move || {
        for mut stream in listener.incoming().map_while(Result::ok) {
            let (request, claims) = (Answer::read(&stream), claims.lock().unwrap());
            let mut body = json!({ "issuer": issuer, "authorization_endpoint": format!("{issuer}/in"), "token_endpoint": format!("{issuer}/token") });
            if request.first_line().starts_with("POST /token") {
                let verifier =
                    url::form_urlencoded::parse(&request.bytes).find(|pair| pair.0 == "code_verifier").unwrap().1;
                assert_eq!(
                    claims["challenge"],
                    BASE64_URL_SAFE_NO_PAD.encode(ring::digest::digest(&ring::digest::SHA256, verifier.as_bytes()))
                );
                body = json!({ "id_token": format!("e30.{}.x", BASE64_URL_SAFE_NO_PAD.encode(claims.to_string())) });
            }
            _ = write!(
                stream,
                "HTTP/1.1 200 OK\r\nConnection: close\r\nContent-Length: {}\r\n\r\n{body}",
                body.to_string().len()
            );
        }
    });
}

#[test]
fn an_identity_provider_vouches_only_for_the_sign_in_that_was_started() {
    let (port, claims) = (Port::reserve(), Arc::<Mutex<Value>>::default());
    provider(&port, claims.clone());
    let issuer = format!("http://{}", port.address());
    let settings = format!(
        "web.url = 'http://127.0.0.1'\n[web.oidc]\nissuer = '{issuer}'\nclient_id = 'us'\nclient_secret_file = 'secret'\nroles.tellers = 'ash'"
    );
    let site = Site::new(&format!("{TELLER_RULES}{BANK_RULES}")).with_settings(&settings);
    site.write("conf/secret", "hush");
    let site = site.started();
    let come_back = |key: &str, value: Value| {
        let away = site.stranger().send("GET /sign-in/provider?next=search", "");
        let asked = |name: &str| {
            Url::parse(away.header("location"))
                .unwrap()
                .query_pairs()
                .find(|pair| pair.0 == name)
                .unwrap()
                .1
                .into_owned()
        };
        let mut own = json!({
            "iss": issuer, "aud": "us", "exp": 9_999_999_999_u64, "nonce": asked("nonce"), "preferred_username": "ann", "groups": ["tellers"],
            "challenge": asked("code_challenge"), "state": asked("state"),
        });
        own[key] = value;
        *claims.lock().unwrap() = own.clone();
        site.session(&away).send(&format!("GET /sign-in/callback?code=c&state={}", own["state"].as_str().unwrap()), "")
    };
    let welcome = come_back("sub", json!("1"));
    assert_eq!(welcome.header("location"), "/search");
    assert_eq!(site.session(&welcome).get("/me").json()["recipients"], json!(["ash_office"]));
    for (key, value) in [
        ("state", json!("x")),
        ("nonce", json!("x")),
        ("aud", json!("them")),
        ("iss", json!("x")),
        ("exp", json!(1)),
        ("groups", json!([])),
    ] {
        assert_eq!(come_back(key, value).header("set-cookie"), "", "{key}");
    }
}
