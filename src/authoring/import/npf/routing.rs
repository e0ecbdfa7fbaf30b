//! A routing record: which jobs it takes, and where and how they go.

use super::macros::{Macro, Operand};
use crate::authoring::import::Remark;
use crate::authoring::import::operands::number;
use crate::authoring::import::rule_file::{Keys, RuleFile, literal, lpd_url, string, table};

pub struct Routing {
    pub line: usize,
    pub when: String,
    pub is_jes: bool,
    pub options: Operand,
    /// `retry` and `retain`.
    pub times: Keys,
    /// Each with a name and its URL.
    pub printers: Vec<(String, String)>,
    pub expected_printers: usize,
}

/// `dddhhmm`, without its leading zeros.
fn period(time: &Operand) -> Result<String, Remark> {
    let digits = number(&time.value, &time.name, 0..=3_662_359).map_err(|cause| time.wrong(cause))?;
    let (days, hours, minutes) = (digits / 10_000, digits / 100 % 100, digits % 100);
    Ok(match (days, hours, minutes) {
        _ if hours > 23 || minutes > 59 => {
            return Err(time.wrong("a time is dddhhmm, with up to 23 hours and 59 minutes"));
        }
        (0, 0, 0) => "0s".into(),
        (_, 0, 0) => format!("{days}d"),
        (_, _, 0) => format!("{}h", days * 24 + hours),
        _ => format!("{}m", (days * 24 + hours) * 60 + minutes),
    })
}

fn times(said: &mut Macro) -> Result<Keys, Remark> {
    let (mut retry, mut retain) = (Keys::new(), Keys::new());
    let (wait, limit) = (said.take("RETRYT"), said.take("RETRYL"));
    if wait.is_some() || limit.is_some() {
        let wait = wait.as_ref().map(period).transpose()?.filter(|wait| wait != "0s").unwrap_or("30s".into());
        // NPF's wait does not grow.
        retry.extend([("after", string(&wait)), ("max", string(&wait))]);
    }
    if let Some(limit) = limit {
        retry.push(("limit", number(&limit.value, "RETRYL", 0..=32768).map_err(|e| limit.wrong(e))?.to_string()));
    }
    for (name, key) in [("RETAINS", "sent"), ("RETAINU", "failed")] {
        retain.extend(said.take(name).as_ref().map(period).transpose()?.map(|time| (key, string(&time))));
    }
    let given = [("retry", retry), ("retain", retain)].into_iter().filter(|(_, keys)| !keys.is_empty());
    Ok(given.map(|(key, keys)| (key, table(&keys))).collect())
}

impl Routing {
    pub fn read(said: &mut Macro, out: &mut RuleFile) -> Result<Self, Remark> {
        let (major, minor) = (said.need("MAJKEY")?.value.to_uppercase(), said.need("MINKEY")?.value.to_uppercase());
        let classes = said.take("LUCLASS").filter(|classes| classes.value.trim_matches(['(', ')']) != "0");
        let when = if let Some(classes) = &classes {
            out.remark(
                classes.line,
                format!("LUCLASS is left out: add a [[host_printer]] for {major} to the settings"),
            );
            format!("device = {}", literal(&major))
        } else {
            let (class, form) = minor.split_at(minor.ceil_char_boundary(1));
            format!("destination = {} and class = {} and form = {}", literal(&major), literal(class), literal(form))
        };
        let count = |count: Operand| number(&count.value, "NDEST", 1..=65535).map_err(|cause| count.wrong(cause));
        let mut routing = Self {
            line: said.line,
            when,
            is_jes: classes.is_none(),
            options: said.need("OPTNAME")?,
            times: times(said)?,
            printers: Vec::new(),
            expected_printers: said.take("NDEST").map_or(Ok(1), count)? as usize,
        };
        routing.add_printer(said).map(|()| routing)
    }

    pub fn add_printer(&mut self, said: &mut Macro) -> Result<(), Remark> {
        let (host, queue) = (said.need("INAME")?, said.need("PNAME")?);
        let url = lpd_url(&host.value, 515, &queue.value);
        let url = url.ok_or_else(|| match lpd_url(&host.value, 515, "q") {
            Some(_) => queue.wrong("PNAME is not an LPD queue's name, which has no blank"),
            None => host.wrong("INAME is not a host"),
        })?;
        let is_named = host.value.starts_with(char::is_alphabetic);
        let host = host.value.split('.').next().filter(|_| is_named).unwrap_or(&host.value);
        self.printers.push((format!("{}_{host}", queue.value).to_lowercase(), url));
        Ok(())
    }
}
