//! aiosmtpd. `smtp_server.py` says which mailboxes misbehave.

use std::fs;
use std::path::Path;
use std::process::Command;

use mail_parser::{Message, MessageParser, MimeHeaders};
use tempfile::TempDir;

use crate::harness::{Daemon, Run, files_in, wait_for};

pub const USER: &str = "gateway";
pub const PASSWORD: &str = "correct-horse-battery";

#[derive(Clone, Copy)]
pub enum Security {
    Plain,
    StartTls,
    Tls,
}

pub struct Server {
    _process: Daemon,
    folder: TempDir,
    pub url: String,
    token_port: Option<u16>,
}

impl Server {
    /// Takes mail from anybody, in the clear.
    pub fn open() -> Self {
        Self::start(Security::Plain, &[])
    }

    /// Takes mail only from [`USER`] with [`PASSWORD`].
    pub fn guarded(security: Security) -> Self {
        Self::start(security, &[USER, PASSWORD])
    }

    /// Takes mail only from [`USER`], with a token from its own endpoint. The client's secret is [`PASSWORD`].
    pub fn with_tokens(security: Security) -> Self {
        Self::start(security, &[USER, PASSWORD, "oauth2"])
    }

    fn start(security: Security, sign_in: &[&str]) -> Self {
        let folder = TempDir::with_prefix("smtp-").unwrap();
        make_certificate(folder.path());
        let (mode, scheme, query) = match security {
            Security::Plain => ("plain", "smtp", ""),
            Security::StartTls => ("starttls", "smtp", "?tls=required"),
            Security::Tls => ("tls", "smtps", ""),
        };
        // The system's Python is the one that sees Debian's packages.
        let mut command = Command::new("/usr/bin/python3");
        command.arg(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/service/harness/peers/smtp_server.py"));
        let mut process = Daemon::start(command.arg(folder.path()).arg(mode).args(sign_in));
        let ports: Vec<u16> = process.wait_for("the mail server's start", |process| {
            process.output().strip_suffix('\n')?.split(' ').map(|port| port.parse().ok()).collect()
        });
        let url = format!("{scheme}://127.0.0.1:{}{query}", ports[0]);
        Self { _process: process, folder, url, token_port: ports.get(1).copied() }
    }

    /// The settings that sign in with a token. The secret is in the file `secret`.
    pub fn client(&self) -> String {
        let (port, trust) = (self.token_port.unwrap(), self.trust());
        format!(
            "[smtp]\nuser = '{USER}'\n{trust}[smtp.oauth2]\ntoken_url = 'https://127.0.0.1:{port}/token'\n\
             client_id = 'app'\nclient_secret_file = 'secret'\nscope = 'mail'\n{trust}"
        )
    }

    /// Those that it has given out, and not revoked.
    pub fn tokens(&self) -> Vec<String> {
        fs::read_to_string(self.folder.path().join("tokens")).unwrap().lines().map(Into::into).collect()
    }

    pub fn revoke_tokens(&self) {
        fs::write(self.folder.path().join("tokens"), "").unwrap();
    }

    pub fn set_token_lifetime(&self, seconds: u32) {
        fs::write(self.folder.path().join("lifetime"), seconds.to_string()).unwrap();
    }

    pub fn address(&self) -> std::net::SocketAddr {
        self.url.rsplit('/').next().unwrap().parse().unwrap()
    }

    /// An `[smtp]` section for this server. More keys can follow it.
    pub fn settings(&self) -> String {
        format!("[smtp]\nurl = '{}'\nfrom = 'reports@example.com'\n", self.url)
    }

    /// The key that makes its certificate trusted.
    pub fn trust(&self) -> String {
        format!("ca_file = '{}'\n", self.folder.path().join("certificate.pem").display())
    }

    pub fn mail(&self) -> Vec<Mail> {
        let parse = |file| Mail(MessageParser::new().parse(&fs::read(file).unwrap()).unwrap().into_owned());
        files_in(self.folder.path().join("inbox")).iter().map(parse).collect()
    }

    /// Waits for this many messages, and asserts that there are no more.
    #[track_caller]
    pub fn wait_for<const N: usize>(&self) -> [Mail; N] {
        let mail = wait_for(&format!("{N} messages"), || Some(self.mail()).filter(|all| all.len() >= N));
        mail.try_into().unwrap_or_else(|all: Vec<_>| panic!("there are {} messages, not {N}", all.len()))
    }
}

fn make_certificate(folder: &Path) {
    let request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout key.pem -out certificate.pem \
                   -subj /CN=mail -addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=critical,CA:FALSE";
    Command::new("openssl").args(request.split(' ')).current_dir(folder).run().ok();
}

pub struct Mail(Message<'static>);

impl Mail {
    /// A header as it was sent. The server adds `X-Recipients`, `X-Encrypted`, `X-Signed-In`, `X-Connection` and `X-Size`.
    #[track_caller]
    pub fn header(&self, name: &'static str) -> &str {
        self.0.header_raw(name).expect(name).trim()
    }

    pub fn subject(&self) -> &str {
        self.0.subject().unwrap()
    }

    pub fn has_header(&self, name: &'static str) -> bool {
        self.0.header_raw(name).is_some()
    }

    pub fn body(&self) -> String {
        self.0.body_text(0).unwrap().replace("\r\n", "\n").trim_end().to_owned()
    }

    pub fn attachments(&self) -> Vec<(&str, &[u8])> {
        self.0.attachments().map(|part| (part.attachment_name().unwrap(), part.contents())).collect()
    }

    /// The name and the bytes of its one attachment.
    #[track_caller]
    pub fn attachment(&self) -> (&str, &[u8]) {
        assert_eq!(self.0.attachment_count(), 1);
        let part = self.0.attachment(0).unwrap();
        (part.attachment_name().unwrap(), part.contents())
    }
}
