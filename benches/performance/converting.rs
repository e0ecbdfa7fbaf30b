//! SCS to text beside pr3287, and text to PDF beside enscript with ps2pdf, and CUPS.

use std::fs;
use std::process::Command;

use crate::goal::{at_least, at_most, median};
use crate::harness::host::{self, Host, Protocol};
use crate::harness::peers::pdf::Pdf;
use crate::harness::{Daemon, Report, Site, spoolgate};
use crate::usage::{Seconds, Worker};

const PAGES: usize = 10_000;

/// `$0` is our binary. Waiting for the shell is exact, where the harness polls.
fn shell(site: &Site, script: &str) -> Seconds {
    let mut shell = Command::new("sh");
    shell.args(["-ec", script]).arg(spoolgate().get_program()).current_dir(site.path(""));
    Worker::Children.time(|| assert!(shell.status().unwrap().success(), "{script}"))
}

fn of_three(mut run: impl FnMut() -> Seconds) -> Seconds {
    let runs = [(); 3].map(|()| run());
    Seconds { wall: median(runs.map(|run| run.wall)), cpu: median(runs.map(|run| run.cpu)) }
}

fn ink(text: &str) -> String {
    text.split_whitespace().collect()
}

/// pr3287 reads only a session, so it gets large records that ask for no answer.
fn pr3287(site: &Site, data: &[u8]) -> Seconds {
    let (host, mut command) = (Host::new(Protocol::Tn3270e), Command::new("pr3287"));
    command.args([
        "-codepage",
        "cp037",
        "-ffthru",
        "-command",
        "cat > theirs; touch done",
        &format!("PRT1@{}", host.address()),
    ]);
    let printer = Daemon::start(command.current_dir(site.path("")));
    let mut session = host.session("PRT1");
    Worker::Process(printer.id()).time(|| {
        let records =
            data.split_inclusive(|&byte| byte == 0x0c).map(|page| [&[1, 0, 0, 0, 0], page, &[0xff, 0xef]].concat());
        records.for_each(|record| session.write(&record).unwrap());
        session.end_job().unwrap();
        crate::sample::wait(|| fs::remove_file(site.path("done")).is_ok());
    })
}

pub fn scs() {
    let (site, text) = (Site::new(""), Report::numbered(1, PAGES / 10, 10).text());
    let lines = text
        .split('\x0c')
        .map(|page| page.lines().map(|line| [host::ebcdic(line), vec![0x15]].concat()).collect::<Vec<_>>().concat());
    let data = [&[0x2b, 0xc1, 0x02, 0x84][..], &lines.collect::<Vec<_>>().join(&0x0c)].concat();
    site.write("job.scs", &data);
    let ours = of_three(|| shell(&site, "$0 convert job.scs --data scs --encoding cp037 --to text > ours"));
    let theirs = of_three(|| pr3287(&site, &data));
    println!("  {} bytes, {PAGES} pages", data.len());
    ours.print_against("SCS to text", "pr3287", theirs);
    assert!(["ours", "theirs"].iter().all(|file| ink(&fs::read_to_string(site.path(file)).unwrap()) == ink(&text)));
    at_least("SCS to text, against pr3287's rate", theirs.wall / ours.wall, 10.0);
}

pub fn pdf() {
    let (site, text) = (Site::new(""), Report::numbered(1, PAGES / 10, 10).text());
    site.write("job.txt", &text);
    let size = |file: &str, has_text: bool| {
        let last = Command::new("qpdf")
            .args([file, "--pages", ".", "z", "--", "-"])
            .current_dir(site.path(""))
            .output()
            .unwrap()
            .stdout;
        assert!(!has_text || ink(&Pdf::checked(last).pages()[0]) == ink(text.rsplit('\x0c').next().unwrap()), "{file}");
        let count =
            Command::new("qpdf").args(["--show-npages", file]).current_dir(site.path("")).output().unwrap().stdout;
        assert_eq!(count.trim_ascii(), PAGES.to_string().as_bytes(), "{file}");
        site.path(file).metadata().unwrap().len()
    };
    let (ours, our_size) =
        (of_three(|| shell(&site, "$0 convert job.txt --to pdf > ours.pdf")), size("ours.pdf", true));
    for (peer, script, goal) in [
        ("enscript and ps2pdf", "enscript -q -B -r -M A4 -f Courier8 -o - job.txt | ps2pdf - theirs.pdf", 30.0),
        (
            "texttopdf",
            "CHARSET=utf-8 /usr/lib/cups/filter/texttopdf 1 user title 1 'cpi=18 lpi=8' job.txt > theirs.pdf 2> said",
            5.0,
        ),
    ] {
        // The text of texttopdf cannot be read back.
        let (theirs, their_size) = (shell(&site, script), size("theirs.pdf", peer != "texttopdf"));
        ours.print_against("to PDF", peer, theirs);
        println!("  {our_size} bytes against {their_size}");
        at_least(&format!("to PDF, against the rate of {peer}"), theirs.wall / ours.wall, goal);
        at_most(&format!("its size, against that of {peer}"), our_size as f64 / their_size as f64, 1.0);
    }
}
