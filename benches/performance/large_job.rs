//! A 1 GB report is captured over LPD, split, archived and read; and a 2 GB one goes through to PDF.

use std::fs::{self, File};
use std::io::Write;
use std::net::{TcpListener, TcpStream};
use std::path::Path;
use std::process::Command;
use std::thread;
use std::time::Instant;

use crate::goal::{at_least, at_most, median};
use crate::harness::{Printer, Run, Site, TELLER_RULES, files_in};
use crate::sample::{MEGABYTE, branch_report, pages_of, pump, send, wait, wait_for_log, write_report};
use crate::usage::{Seconds, Worker, peak_memory};

const ROUNDS: usize = 3;
const WHOLE: &str =
    "[[interceptor]]\nwhen = \"queue = 'whole'\"\nreport = 'whole'\n[report.whole]\nfull_text = false\n";

pub fn run() {
    let folder = tempfile::tempdir().unwrap();
    let input = folder.path().join("teller.bin");
    let branches = write_report(&input, 1024 * MEGABYTE);
    println!(
        "  {} bytes, {} pages, {branches} documents",
        input.metadata().unwrap().len(),
        (0..branches).map(pages_of).sum::<usize>()
    );
    let rounds = [(); ROUNDS].map(|()| capture_and_load(&input, branches));
    at_least("capture, as a share of the peer's rate", median(rounds.map(|round| round.0)), 0.7);
    at_least("split and archive, as a share of zstd's rate", median(rounds.map(|round| round.1)), 0.5);
    one_page(&input, branches);
}

fn capture_and_load(input: &Path, branches: usize) -> (f64, f64) {
    let site = Site::new(&format!("{TELLER_RULES}full_text = false")).started();
    let service = Worker::Process(site.service().id());
    let plain_copy = socket_to_file(input, &site.path("copy"));
    let capture = service.time(|| send(&site, "reports", input));
    let load = service.time(|| wait_for_log(&site, " archived ", 1));
    let zstd = Worker::Children.time(|| {
        _ = Command::new("zstd")
            .args(["-q", "-3", "--single-thread", "-o"])
            .arg(site.path("peer.zst"))
            .arg(input)
            .run()
            .ok()
    });
    capture.print_against("capture", "socket to file, and sync", plain_copy);
    load.print_against("split and archive", "zstd -3, one thread", zstd);

    let documents = site.documents();
    assert!(
        documents.len() == branches
            && documents.iter().enumerate().all(|(branch, document)| document["pages"] == pages_of(branch))
    );
    for branch in [0, branches / 2, branches - 1] {
        assert!(site.document(&documents[branch]["id"], "original") == branch_report(branch).ebcdic());
    }
    (plain_copy.wall / capture.wall, zstd.wall / load.wall)
}

/// The least that any durable receiver has to do.
fn socket_to_file(input: &Path, copy: &Path) -> Seconds {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let mut sender = TcpStream::connect(listener.local_addr().unwrap()).unwrap();
    thread::scope(|scope| {
        scope.spawn(move || pump(File::open(input).unwrap(), |chunk| sender.write_all(chunk)));
        Worker::ThisThread.time(|| {
            let mut file = File::create(copy).unwrap();
            pump(listener.accept().unwrap().0, |chunk| file.write_all(chunk));
            file.sync_all().unwrap();
        })
    })
}

/// Each job is one document, whose pages the viewer asks for.
fn one_page(large: &Path, branches: usize) {
    let site = Site::new(WHOLE).started();
    let counts = [write_report(&site.path("small"), MEGABYTE), branches]
        .map(|branches| (0..branches).map(pages_of).sum::<usize>());
    for (number, input) in (1..).zip([&*site.path("small"), large]) {
        send(&site, "whole", input);
        wait_for_log(&site, " archived ", number);
    }
    let (reader, mut times) = (site.caller("admin"), [Vec::new(), Vec::new()]);
    for turn in 0..201 {
        for (document, pages) in counts.iter().enumerate() {
            let start = Instant::now();
            let page = reader.get(&format!("/documents/{}/page?page={}", document + 1, 1 + turn * pages / 201));
            times[document].push(start.elapsed().as_secs_f64() * 1e3);
            assert!(page.text().contains("PAGE TOTAL"));
        }
    }
    let [small, large] = times.map(median);
    println!("  one page: {small:.2} ms from {} pages, {large:.2} ms from {}", counts[0], counts[1]);
    at_most("one page from 1 GB, against one from 1 MB", large / small, 1.5);
}

/// Meanwhile, small jobs are printed one after another.
pub fn through_to_pdf() {
    let printer = Printer::on();
    let rules = format!(
        "{TELLER_RULES}[[distribution]]\nreport = 'teller'\nto = ['file:../out']\n[[route]]\nwhen = \"queue = 'lp'\"\nto = ['{}']",
        printer.url()
    );
    let site = Site::new(&rules).started();
    let pages: usize = (0..write_report(&site.path("teller.bin"), 2048 * MEGABYTE)).map(pages_of).sum();
    let (start, mut waits) = (Instant::now(), Vec::new());
    thread::scope(|scope| {
        scope.spawn(|| send(&site, "reports", &site.path("teller.bin")));
        while !files_in(site.path("out")).iter().any(|file| file.extension().is_some_and(|ending| ending == "pdf")) {
            let sent = Instant::now();
            site.submit("lp", "SMALL", "A small job\n");
            wait(|| printer.printouts().len() > waits.len());
            waits.push(sent.elapsed().as_secs_f64() * 1e3);
            thread::sleep(std::time::Duration::from_millis(200));
        }
    });
    let (memory, pdf) = (peak_memory(site.service().id()), &files_in(site.path("out"))[0]);
    println!(
        "  {pages} pages in {:.0} s, to a PDF of {} MB",
        start.elapsed().as_secs_f64(),
        fs::metadata(pdf).unwrap().len() / MEGABYTE
    );
    println!(
        "  {} small jobs meanwhile took {:.0} ms at the median, and {:.0} ms at most",
        waits.len(),
        median(waits.clone()),
        waits.iter().copied().fold(0.0, f64::max)
    );
    assert_eq!(Command::new("qpdf").arg("--show-npages").arg(pdf).run().ok().trim(), pages.to_string());
    at_most("peak resident memory in MB", memory as f64 / MEGABYTE as f64, 128.0);
}
