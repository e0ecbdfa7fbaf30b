//! Trying what the service will need, without changing or sending anything.

use std::io::ErrorKind;
use std::net::{SocketAddr, TcpListener};
use std::os::unix::fs::MetadataExt;
use std::path::Path;
use std::time::Duration;

use futures_util::{StreamExt, stream};
use rustix::fs::{Access, access};
use tokio::net::TcpStream;
use url::Url;

use crate::config::{FaxServer, Networks, Settings, Smtp};
use crate::db::nodes::Listener;
use crate::model::error::{Context, Result, ensure, failure};
use crate::pipeline::deliver::Mailer;
use crate::rules::{Address, Rules};
use crate::store::Store;

const PATIENCE: Duration = Duration::from_secs(5);
const LEAST_FREE: u64 = 1 << 30;

#[derive(serde::Serialize)]
pub struct Finding {
    pub subject: String,
    pub fault: Option<String>,
    /// What to do about the fault.
    pub remedy: Option<String>,
}

fn finding(subject: impl Into<String>, tried: Result<()>, remedy: impl Into<String>) -> Finding {
    let fault = tried.err().map(|error| error.to_string());
    Finding { subject: subject.into(), remedy: fault.as_ref().map(|_| remedy.into()), fault }
}

/// The folder or, if it is missing, the one that it would be made in.
fn nearest(folder: &Path) -> &Path {
    folder.ancestors().find(|above| above.exists()).unwrap_or(Path::new("."))
}

fn writable(subject: String, folder: &Path) -> Finding {
    let existing = nearest(folder);
    let tried = if existing.is_dir() {
        access(existing, Access::WRITE_OK | Access::EXEC_OK)
    } else {
        Err(rustix::io::Errno::NOTDIR)
    };
    let tried = tried.with_context(|| format!("cannot write to {}", existing.display()));
    finding(
        subject,
        tried,
        format!("make {} a folder that belongs, with all in it, to the service's user", folder.display()),
    )
}

fn port(section: &str, address: SocketAddr) -> Finding {
    let bound = TcpListener::bind(address).map(drop);
    let remedy = match bound.as_ref().map_err(std::io::Error::kind) {
        Err(ErrorKind::PermissionDenied) => {
            "the systemd unit allows ports below 1024; without it, setcap cap_net_bind_service=+ep on the binary".into()
        }
        Err(ErrorKind::AddrInUse) => {
            format!("`ss -ltnp 'sport = {}'` shows what has it; stop that, or choose another port", address.port())
        }
        _ => "listen on an address of this machine".into(),
    };
    finding(format!("{section} on {address}"), bound.context("cannot listen"), remedy)
}

async fn reachable(subject: String, host: String, port: u16) -> Finding {
    let connected = tokio::time::timeout(PATIENCE, TcpStream::connect((host.trim_matches(['[', ']']), port))).await;
    let tried = connected
        .context("no answer")
        .and_then(|stream| Ok(stream.map(drop)?))
        .with_context(|| format!("cannot connect to {host}:{port}"));
    finding(subject, tried, "check its name and port, that it is switched on, and that no firewall is between")
}

async fn mail_server(settings: &Smtp) -> Finding {
    let tried =
        async { tokio::time::timeout(PATIENCE * 3, Mailer::new(settings, None)?.greet()).await.context("no answer")? };
    finding(
        "mail server",
        tried.await,
        "check url, ca_file, and the user and secret in [smtp], and that no firewall is between",
    )
}

fn private(folder: &Path) -> Result<()> {
    let Ok(found) = folder.metadata() else { return Ok(()) };
    let user = rustix::process::geteuid().as_raw();
    ensure!(found.uid() == user, "it belongs to uid {}, and this is uid {user}", found.uid());
    ensure!(found.mode() & 0o007 == 0, "other users can look into it");
    Ok(())
}

fn roomy(folder: &Path) -> Result<()> {
    let disk = rustix::fs::statvfs(nearest(folder))?;
    let free = disk.f_bavail * disk.f_frsize;
    ensure!(free >= LEAST_FREE, "only {} MB are free", free >> 20);
    Ok(())
}

/// With where this folder's service listens, if it runs.
async fn store(settings: &Settings, findings: &mut Vec<Finding>) -> Vec<Listener> {
    let opened = async {
        let (folder, is_root) = (nearest(&settings.data_dir), rustix::process::geteuid().is_root());
        let owner = folder.metadata()?.uid();
        ensure!(!is_root || owner == 0, "not opened, since root would leave files that uid {owner} cannot use");
        let store = Store::open(settings).await?;
        store.db.health(PATIENCE).await?;
        Ok((store.members().await?, store))
    };
    let remedy = match settings.archive.database {
        Some(_) => "run this as the service's user; check the URL, PGPASSWORD, and that its user may create tables",
        None => "run this as the service's user, who must own all in data_dir; if it is damaged, restore a backup",
    };
    let Ok((members, store)) = opened.await.map_err(|error| findings.push(finding("database", Err(error), remedy)))
    else {
        return Vec::new();
    };

    let rules_agree = if members.windows(2).all(|pair| pair[0].rules == pair[1].rules) {
        Ok(())
    } else {
        Err(failure!("their rules differ"))
    };
    findings.extend([
        finding("database", Ok(()), ""),
        finding(
            "key",
            store.blobs.check_key().await,
            "name the newest key file as key_file in [archive], on every node",
        ),
        finding(
            "files",
            store.blobs.claim_objects().await,
            "check objects, the AWS_* variables, and that the bucket exists",
        ),
    ]);
    if members.len() > 1 {
        findings.push(finding("nodes", rules_agree, "give every node the same rule files, and send one SIGHUP"));
    }
    let own = store.node_name().unwrap_or_default();
    members.into_iter().filter(|member| member.name == own).flat_map(|member| member.listeners).collect()
}

fn runnable(subject: String, program: &Path) -> Finding {
    let is_program = |place: &Path| place.is_file() && access(place, Access::EXEC_OK).is_ok();
    let is_found = if program.components().count() == 1 {
        let path = std::env::var_os("PATH").unwrap_or_default();
        std::env::split_paths(&path).any(|folder| is_program(&folder.join(program)))
    } else {
        is_program(program)
    };
    let tried = if is_found { Ok(()) } else { Err(failure!("{} is no program", program.display())) };
    finding(subject, tried, "install it, and chmod +x it")
}

/// A listener on loopback hears only this machine.
fn lets_anybody_in(listen: &[SocketAddr], allow: &Networks) -> Result<()> {
    let is_deaf = |address: &SocketAddr| address.ip().is_loopback() && !allow.contains(address.ip());
    ensure!(!listen.iter().all(is_deaf), "it listens only on loopback, which allow leaves out");
    Ok(())
}

/// Those of the settings and the rules, each a subject, a host and a port.
fn remotes(settings: &Settings, rules: &Rules, findings: &mut Vec<Finding>) -> Vec<(String, String, u16)> {
    let mut remotes = Vec::new();
    if let Some(FaxServer::Hylafax { host, port, .. }) = settings.fax.as_ref().map(|fax| fax.url.get_ref()) {
        remotes.push(("fax server".into(), host.clone(), *port));
    }
    remotes.extend(
        settings.host_printer.iter().map(|printer| {
            (format!("host printer {}", printer.url().host), printer.url().host.clone(), printer.port())
        }),
    );
    let hooks = settings.webhook.iter().filter_map(|hook| Some(("webhook", hook.url.get_ref().parse::<Url>().ok()?)));
    let directory = settings.web.iter().flat_map(|web| &web.ldap).map(|ldap| ("LDAP server", ldap.url.clone()));
    for (subject, url) in hooks.chain(directory) {
        let port = url.port_or_known_default().unwrap_or(if url.scheme() == "ldaps" { 636 } else { 389 });
        remotes.push((subject.into(), url.host_str().unwrap_or_default().into(), port));
    }
    findings.extend(rules.transform_programs().map(|(name, program)| runnable(format!("transform {name}"), &program)));
    for (name, address) in rules.addresses() {
        let subject = format!("destination {name}");
        match address {
            Address::Lpd { host, port, .. } | Address::Socket { host, port } => remotes.push((subject, host, port)),
            Address::Ipp(url) => {
                remotes.push((subject, url.host_str().unwrap_or_default().into(), url.port().unwrap_or(631)))
            }
            Address::Folder(folder) => findings.push(writable(subject, &folder)),
            Address::Program(program) => findings.push(runnable(subject, &program)),
            Address::Mail(_) | Address::Fax(_) => {}
        }
    }
    remotes
}

pub async fn examine(settings: &Settings) -> Vec<Finding> {
    let data = &settings.data_dir;
    let checked = super::check(settings).and_then(|checked| Ok(crate::authoring::run_tests(&checked.rules)?));
    let mut findings = vec![
        finding("settings and rules", checked, "mend the place or supply the file that this names"),
        writable("data folder".into(), data),
        finding(
            "privacy of the data folder",
            private(data),
            format!("run commands as the service's user, and chmod 700 {}", data.display()),
        ),
        finding(
            "disk",
            roomy(data),
            "make room, shorten keep and retain, or move old originals with [archive]; a full disk refuses jobs",
        ),
    ];
    let listening = store(settings, &mut findings).await;
    let lpd = settings.lpd.iter().flat_map(|lpd| &lpd.listen).map(|address| ("lpd", *address));
    let sockets = settings.socket.iter().flat_map(|socket| &socket.listen).map(|address| ("socket", *address));
    let mut taken = Vec::new();
    for (section, address) in lpd.chain(sockets).chain(settings.web.iter().map(|web| ("web", web.listen))) {
        let is_ours = listening.iter().any(|own| own.address == address.to_string());
        let is_twice = address.port() != 0 && taken.contains(&address);
        taken.push(address);
        findings.push(if is_twice {
            finding(
                format!("{section} on {address}"),
                Err(failure!("the settings use it twice")),
                "choose another port",
            )
        } else if is_ours {
            finding(format!("{section} on {address}"), Ok(()), "")
        } else {
            port(section, address)
        });
    }
    let gates = settings.lpd.iter().map(|lpd| ("lpd", &lpd.listen, &lpd.allow));
    for (section, listen, allow) in gates.chain(settings.socket.iter().map(|one| ("socket", &one.listen, &one.allow))) {
        let remedy = "listen on an address that the senders can reach, such as [::]";
        findings.push(finding(format!("senders to {section}"), lets_anybody_in(listen, allow), remedy));
    }
    findings.extend(
        settings
            .folder
            .iter()
            .map(|folder| writable(format!("watched folder {}", folder.path.display()), &folder.path)),
    );
    if let Some(smtp) = &settings.smtp {
        findings.push(mail_server(smtp).await);
    }
    let remotes = remotes(settings, &settings.rules().unwrap_or_default(), &mut findings);
    findings.extend(
        stream::iter(remotes)
            .map(|(subject, host, port)| reachable(subject, host, port))
            .buffered(32)
            .collect::<Vec<_>>()
            .await,
    );
    findings
}
