//! Compiling each kind of rule after those that it can name.

use std::sync::Arc;

use super::checker::{Found, Table};
use super::distribution::Around;
use super::files::Files;
use super::recipient::Known;
use crate::model::problem::{Problems, Source};
use crate::rules::distribution::Distribution;
use crate::rules::report::Report;
use crate::rules::rule_set::Rules;
use crate::rules::schedule::Schedule;

pub fn compile(sources: &[Source]) -> Result<Rules, Problems> {
    let mut parsed = Vec::new();
    let mut problems = Vec::new();
    for source in sources {
        match source.parse_toml() {
            Ok(file) => parsed.push((source, file)),
            Err(problem) => problems.push(problem),
        }
    }
    if !problems.is_empty() {
        return Err(Problems(problems));
    }
    let mut files = Files { parsed: &parsed, found: Found::default() };
    let rules = rules(&mut files);
    let Found { problems, needs, contents } = files.found;
    if !problems.is_empty() {
        return Err(Problems(problems));
    }
    Ok(Rules { fingerprint: fingerprint(sources, contents), needs, ..rules })
}

fn fingerprint(sources: &[Source], mut contents: blake3::Hasher) -> String {
    let texts: Vec<_> = sources.iter().map(|source| (source.path.file_name(), &source.text)).collect();
    contents.update(format!("{texts:?}").as_bytes());
    contents.finalize().to_hex()[..12].to_owned()
}

fn rules(files: &mut Files) -> Rules {
    // How data is read, rendered and sent.
    let formats = files.table("format", |file| &file.format, |check, name, rule| check.format(name, rule));
    let forms = files.table("form", |file| &file.form, |check, name, rule| check.form(name, rule));
    let transforms = files.table("transform", |file| &file.transform, |check, name, rule| check.transform(name, rule));
    let options = files.table(
        "options",
        |file| &file.options,
        |check, name, rule| check.options(name, rule, &forms, &transforms),
    );
    let mut destinations = files.table(
        "destination",
        |file| &file.destination,
        |check, name, rule| check.destination(name, rule, &options),
    );
    files.each(|check, file| check.failovers(&file.destination, &mut destinations));

    // Reports, and who gets their documents.
    let reports =
        files.table("report", |file| &file.report, |check, name, rule| check.report(name, rule, &formats, &forms));
    let bindings = files.table("bundle", |file| &file.bundle, |check, name, rule| check.binding(name, rule, &reports));
    let schedules =
        files.table("schedule", |file| &file.schedule, |check, name, rule| check.schedule(name, rule, &reports));
    let known = Known { destinations: &destinations, options: &options, bindings: &bindings };
    let people = files.people(&known);
    let roster = people.roster();
    let around = Around { known: &known, people: &people, roster: &roster, reports: &reports, schedules: &schedules };
    let distributions =
        files.list(|file| &file.distribution, |check, span, rule| check.distribution(span, rule, &around));
    let reports = complete_reports(reports, distributions, &schedules);

    // The rules that hold a finished report.
    let routes =
        files.list(|file| &file.route, |check, span, rule| check.route(span, rule, &people, &destinations, &formats));
    let interceptors =
        files.list(|file| &file.interceptor, |check, span, rule| check.interceptor(span, rule, &reports));
    let mappings = files.list(|file| &file.attributes, |check, span, rule| check.mapping(span, rule));
    let tests = files.list(|file| &file.test, |check, span, rule| check.test(span, rule, &reports));
    let selectors =
        files.table("selector", |file| &file.selector, |check, name, rule| check.selector(name, rule, &reports));
    let folders = files.table("folder", |file| &file.folder, |check, name, rule| check.folder(name, rule, &reports));
    let roles = files.table("role", |file| &file.role, |check, name, rule| check.role(name, rule, &reports, &roster));

    // What can be judged only against all the other rules.
    files.each(|check, file| {
        check.kinds(file, &transforms);
        for (name, options) in &file.options {
            check.mail(name, options, &reports);
        }
    });

    Rules {
        mappings,
        selectors: selectors.into_sound(),
        routes,
        interceptors,
        reports: reports.into_sound(),
        folders: folders.into_sound(),
        destinations: destinations.into_sound(),
        options: options.into_sound(),
        forms: forms.into_sound(),
        transforms: transforms.into_sound(),
        roster,
        roles: roles.into_sound(),
        schedules: schedules.into_sound(),
        tests,
        ..Rules::default()
    }
}

/// Gives each report its distributions, which come with its name, and the schedules that wait for it.
fn complete_reports(
    mut reports: Table<Report>,
    distributions: Vec<(String, Distribution)>,
    schedules: &Table<Schedule>,
) -> Table<Arc<Report>> {
    for (rank, (name, distribution)) in (0..).zip(distributions) {
        if let Some(Some(report)) = reports.entries.get_mut(&name) {
            report.add_distribution(Distribution { rank, ..distribution });
        }
    }
    for report in reports.entries.values_mut().flatten() {
        let waiting = schedules.sound().filter(|schedule| schedule.wait_for.contains(&report.name));
        report.awaited_by = waiting.map(|schedule| schedule.name.clone()).collect();
    }
    let entries = reports.entries.into_iter().map(|(name, report)| (name, report.map(Arc::new))).collect();
    Table { kind: reports.kind, entries }
}
