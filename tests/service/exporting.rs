//! Documents as files that can be read, and loaded again, without the archive.

use std::fs;

use serde_json::json;

use crate::harness::{Daemon, Report, Site, TELLER_RULES, assert_contains, column, file_names, spoolgate, wait_until};

const LETTERS: &str = "[report.letters]\nfield.name = {}\nfield.sent = { type = 'date', format = 'DD MON YY' }
field.due = { type = 'decimal', decimal = ',' }\n";

fn tellers(report: &Report) -> Site {
    let site = Site::on_disk(TELLER_RULES).started();
    site.submit("reports", "TELLER", report.ebcdic());
    site.wait_for_jobs(&["archived"]);
    site
}

fn read(site: &Site, file: &str) -> String {
    fs::read_to_string(site.path("out").join(file)).unwrap()
}

/// A new site that has loaded an export, and has exactly these documents of the old one.
fn assert_loads_again(old: &Site, rules: &str, report: &str, ids: &[usize]) {
    let new = Site::new(rules).started();
    new.cli(&["load", old.path(format!("out/{report}.ind")).to_str().unwrap(), "--report", report]).ok();
    new.wait_for_jobs(&vec!["archived"; ids.len()]);
    let (before, after) = (old.documents(), new.rows(&["search", "--sort", "name"]));
    let of = |id: &usize| after.iter().find(|document| document["fields"] == before[id - 1]["fields"]).unwrap();
    assert_eq!(after.len(), ids.len());
    for id in ids {
        assert_eq!(of(id)["pages"], before[id - 1]["pages"]);
        assert_eq!(new.document(&of(id)["id"], "original"), old.document(id, "original"));
    }
}

#[test]
fn only_the_chosen_documents_leave_and_they_load_again() {
    let report = Report::new(1, &[("ASH", 2), ("ELM", 1), ("OAK", 3)]);
    let site = tellers(&report);
    site.cli(&["export", "out", "--where", "branch != 'ELM'", "--as", "text"]).ok();
    let csv = read(&site, "index.csv");
    let rows: Vec<Vec<_>> = csv.lines().map(|line| line.split(',').collect()).collect();
    assert_eq!(rows[0], ["id", "report", "job", "pages", "branch", "file", "copy"]);
    assert_eq!((rows.len(), file_names(site.path("out/documents")).len()), (3, 4));
    for (row, branch) in rows[1..].iter().zip(["ASH", "OAK"]) {
        assert_eq!(fs::read(site.path("out").join(row[5])).unwrap(), report.only(&[branch]).ebcdic());
        assert_eq!(read(&site, row[6]), report.only(&[branch]).text());
        assert_contains(read(&site, "index.html"), &format!("href=\"{}\"", row[6]));
    }
    let entry = site.rows(&["audit", "list"]).pop().unwrap();
    assert_eq!((&entry["action"], &entry["subject"]["documents"]), (&json!("export"), &json!([1, 3])));
    assert_loads_again(&site, TELLER_RULES, "teller", &[1, 3]);
}

#[test]
fn typed_values_and_scans_load_again_and_markup_stays_text() {
    let site = Site::new(LETTERS).started();
    site.write("a.html", b"II*\0a scan");
    site.write("b.txt", "Dear customer\n");
    site.write("c.ps", "%!PS\nshowpage\n");
    site.write("batch.csv", "file;name;sent;due\na.html;<b>Zoë & co;31 MAR 26;-1,234\nb.txt;B;01 JAN 99;7\nc.ps;C;;\n");
    site.cli(&["load", "batch.csv", "--report", "letters"]).ok();
    site.wait_for_jobs(&["archived"; 3]);
    site.cli(&["export", "out"]).ok();
    assert_contains(read(&site, "index.html"), "<td>&lt;b&gt;Zoë &amp; co</td>");
    let files = file_names(site.path("out/documents"));
    let mut endings: Vec<_> = files.iter().map(|file| file.split_once('.').unwrap().1).collect();
    endings.sort();
    assert_eq!(endings, ["pdf", "prn", "prn", "tif"]);
    assert_loads_again(&site, LETTERS, "letters", &[1, 2, 3]);
    assert_loads_again(
        &site,
        &LETTERS.replace("DD MON YY", "YYYYDDD").replace(", decimal = ','", ""),
        "letters",
        &[1, 2, 3],
    );
}

#[test]
fn an_export_that_is_killed_is_finished_by_the_next() {
    let site = tellers(&Report::numbered(1, 120, 1));
    let mut command = spoolgate();
    command.args(["export", "out", "--as", "text", "--config", "conf/spoolgate.toml"]).current_dir(site.path(""));
    let first = Daemon::start(&mut command);
    wait_until("some files", || fs::read_dir(site.path("out/documents")).is_ok_and(|files| files.count() > 4));
    drop(first);
    site.cli(&["export", "out", "--as", "text"]).ok();
    site.cli(&["export", "whole", "--as", "text"]).ok();
    assert_eq!(file_names(site.path("out")), file_names(site.path("whole")));
    assert_eq!(read(&site, "index.csv").lines().count(), 121);
    let files = file_names(site.path("whole/documents"));
    assert_eq!(file_names(site.path("out/documents")), files);
    for file in files {
        let [ours, whole] = ["out", "whole"].map(|to| fs::read(site.path(format!("{to}/documents/{file}"))).unwrap());
        assert!(ours == whole, "{file}");
    }
}

#[test]
fn a_folder_takes_only_its_own_export_and_drops_what_is_no_longer_chosen() {
    let site = tellers(&Report::numbered(1, 2, 1));
    assert_contains(site.cli(&["export", "rules"]).fails(1), "name an empty folder");
    site.cli(&["export", "out", "--as", "text"]).ok();
    assert_contains(site.cli(&["export", "out", "--as", "text", "--limit", "1"]).fails(1), "another export");
    site.write("out/documents/mine.txt", "");
    site.cli(&["unload", "1"]).ok();
    site.cli(&["export", "out", "--as", "text"]).ok();
    assert_eq!(file_names(site.path("out/documents")), ["mine.txt"]);
    assert_eq!(column(&site.rows(&["audit", "list"]), "action").iter().filter(|action| *action == "export").count(), 2);
}

#[test]
fn an_export_loads_as_it_was_split_and_is_not_sent_again() {
    let site = tellers(&Report::new(1, &[("ASH", 2), ("ELM", 1)]));
    site.cli(&["export", "out"]).ok();
    let rules = TELLER_RULES.replace("split_by", "skip_first = 1\nkeep_versions = 1\nsplit_by");
    let new = Site::new(&format!("{rules}\n[[distribution]]\nreport = 'teller'\nto = ['file:../sent']")).started();
    new.cli(&["load", site.path("out/teller.ind").to_str().unwrap(), "--report", "teller"]).ok();
    new.wait_for_jobs(&["archived"; 2]);
    assert_eq!((column(&new.documents(), "pages"), new.deliveries()), (vec![json!(2), json!(1)], vec![]));
}

#[test]
fn a_changed_file_is_written_again_and_a_damaged_job_costs_only_its_own_documents() {
    let site = tellers(&Report::new(1, &[("ASH", 1)]));
    site.submit("reports", "TELLER", Report::new(2, &[("ELM", 1)]).ebcdic());
    site.wait_for_jobs(&["archived"; 2]);
    site.cli(&["export", "out"]).ok();
    let (file, sums) = (crate::harness::files_in(site.path("out/documents")).remove(0), read(&site, "SHA256SUMS"));
    fs::write(&file, "forged").unwrap();
    site.cli(&["export", "out"]).ok();
    assert_eq!((read(&site, "SHA256SUMS"), sums.lines().count()), (sums.clone(), 4));

    let mut stored = fs::read(site.path("data/archive/0/1.zst")).unwrap();
    stored[40] ^= 1;
    site.write("data/archive/0/1.zst", stored);
    assert_contains(site.cli(&["export", "rest"]).fails(1), "damaged (1)");
    assert_eq!(file_names(site.path("rest/documents")).len(), 2);
    assert_contains(site.cli(&["backup", "copy"]).fails(1), "1.zst");
}
