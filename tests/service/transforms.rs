//! What a job is, what its destination accepts, and the way from one to the other.

use std::fs;
use std::process::Command;

use crate::harness::peers::{pdf::Pdf, scanner, tiff};
use crate::harness::{Run, Sender, Site, assert_contains, column, control_file, files_in};

const GHOSTSCRIPT: &str = include_str!("../../contrib/ghostscript.toml");
const POSTSCRIPT: &str =
    "%!PS\n/Helvetica 20 selectfont 72 700 moveto (KEY one) show showpage 72 700 moveto (KEY two) show showpage\n";

fn routed(rules: &str, keys: &str) -> Site {
    Site::new(&format!("{rules}\n[[route]]\nto = ['d']\n[destination.d]\nurl = 'file:../out'\n{keys}")).started()
}

fn sent(site: &Site, count: usize) -> Vec<Vec<u8>> {
    site.wait_for_deliveries(&vec!["sent"; count]);
    files_in(site.path("out")).iter().map(|file| fs::read(file).unwrap()).collect()
}

#[test]
fn every_kind_of_picture_becomes_a_pdf_that_shows_it() {
    let site = Site::new(
        "[form.f]\nsize = [60, 60]\nlayout = [{ line = [{ line = 1, at = [15, 15], draw = [{ column = 1, barcode = 'qr', module = 1 }] }] }]",
    );
    site.cli_with_input(&["convert", "-", "--form", "f", "--to", "pdf", "-o", "code.pdf"], "one\n\x0ctwo\n").ok();
    for (device, pages) in [
        ("tiffg4", 2),
        ("tiffg3", 2),
        ("tiffg32d", 2),
        ("tifflzw", 2),
        ("tiff24nc", 2),
        ("tiff32nc", 2),
        ("jpeg", 1),
        ("jpeggray", 1),
        ("png256", 1),
        ("pngalpha", 1),
    ] {
        let call =
            ["-q", "-r200", &format!("-sDEVICE={device}"), &format!("-dLastPage={pages}"), "-o", "scan", "code.pdf"];
        Command::new("gs").args(call).current_dir(site.path("")).run().ok();
        let pdf = Pdf::checked(site.cli(&["convert", "scan", "--to", "pdf"]).bytes());
        assert_eq!((pdf.images(), pdf.paper()), (pages, (170, 170)), "{device}");
        assert_eq!(scanner::zbar(pdf.picture(pages).path()), [["QR-Code:one", "QR-Code:two"][pages - 1]], "{device}");
    }
    let gif = b"GIF89a\x01\0\x01\0\x80\0\0\0\0\0\xff\xff\xff,\0\0\0\0\x01\0\x01\0\0\x02\x02D\x01\0;";
    assert_eq!(Pdf::checked(site.cli_with_input(&["convert", "-", "--to", "pdf"], gif).bytes()).images(), 1);
    assert_eq!(
        scanner::zbar(&site.write("fax.tif", site.cli(&["convert", "code.pdf", "--to", "tiff"]).bytes())),
        ["QR-Code:one", "QR-Code:two"]
    );
}

#[test]
fn a_tiff_shows_the_colours_that_libtiff_reads_in_it() {
    let site = Site::new("");
    site.write(
        "a.ps",
        "%!PS\n0 1 5 { /n exch def n 5 div 1 n 5 div sub 0.3 setrgbcolor n 9 mul 0 9 30 rectfill } for showpage",
    );
    let run = |call: &str| Command::new("sh").args(["-ec", call]).current_dir(site.path("")).run().bytes();
    run("gs -q -g61x40 -sDEVICE=tiff24nc -o rgb.tif a.ps");
    let last_picture = |file: &str| {
        site.cli(&["convert", file, "--to", "pdf", "-o", "a.pdf"]).ok();
        run("pdfimages a.pdf page; cat \"$(ls page-*.ppm | tail -n 1)\"; rm page-*")
    };
    for making in [
        "tiffmedian rgb.tif a.tif",
        "tiffmedian rgb.tif palette.tif; tiffcp -B -c lzw rgb.tif palette.tif a.tif",
        "tiffcp -p separate rgb.tif a.tif",
    ] {
        run(&format!("{making}; tiff2rgba -n a.tif expected.tif"));
        assert!(last_picture("a.tif") == last_picture("expected.tif"), "{making}");
    }
}

#[test]
fn postscript_behind_pjl_goes_through_ghostscript_to_what_is_accepted() {
    let job = format!("\x1b%-12345X@PJL ENTER LANGUAGE=POSTSCRIPT\n{POSTSCRIPT}\x1b%-12345X");
    let [pdf, fax, own, printer] = ["['pdf']", "['tiff']", "['pdf', 'postscript']", "['pclxl']"].map(|kinds| {
        let site = routed(GHOSTSCRIPT, &format!("accepts = {kinds}"));
        site.submit("any", "JOB", &job);
        sent(&site, 1).remove(0)
    });
    assert_eq!(Pdf::checked(pdf).pages(), ["KEY one", "KEY two"]);
    assert_eq!((tiff::pages(fax).len(), own), (2, job.into_bytes()));
    assert_contains(String::from_utf8_lossy(&printer), "HP-PCL XL");
}

#[test]
fn transforms_are_chained_and_options_come_from_the_job_then_the_destination_then_the_default() {
    let rules = "[transform.first]\nfrom = 'text'\nto = 'marked'\noptions = { a = 'usual', b = 'usual', c = 'usual' }
        command = ['sed', 's/$/ {{ options.a }} {{ options.b }} {{ options.c }}; $HOME/']
        [transform.second]\nfrom = 'marked'\nto = 'loud'\ncommand = ['tr', 'a-z', 'A-Z']
        [transform.last]\nfrom = 'loud'\nto = 'loud'\ncommand = ['sed', 's/^/> /']
        [options.o]\ntransform = { a = 'place', b = 'place' }\ntransforms = ['last']";
    let site = routed(rules, "accepts = ['loud']\noptions = 'o'");
    for value in ["job", "/e"] {
        let mut sender = Sender::to_queue(site.lpd(), "any").unwrap();
        sender.control("cfA001host", format!("-oa={value}\n{}", control_file("JOB"))).unwrap();
        sender.data("dfA001host", "words\n").unwrap();
        sender.close();
    }
    assert_contains(&site.wait_for_deliveries(&["sent", "held"])[1]["reason"], "the job's option a");
    assert_eq!(fs::read_to_string(&files_in(site.path("out"))[0]).unwrap(), "> WORDS JOB PLACE USUAL; $HOME\n");
}

#[test]
fn a_transform_that_fails_hangs_or_floods_holds_the_delivery_with_the_cause() {
    let transform = |name: &str, keys: &str| {
        format!("[transform.{name}]\nfrom = 'postscript'\nto = 'pdf'\nwhen = \"name = '{name}'\"\n{keys}\n")
    };
    let cases = [
        ("fails", "command = ['sh', '-c', 'echo no such font >&2; exit 3']", "no such font"),
        ("hangs", "command = ['sleep', '600']\ntimeout = '1s'", "1s"),
        ("floods", "command = ['yes']\nmax_output = '1MB'", "1MB"),
        ("absent", "command = ['./no-such-program']", "cannot run"),
    ];
    let site = routed(&cases.map(|case| transform(case.0, case.1)).concat(), "accepts = ['pdf']");
    cases.iter().map(|case| case.0).chain(["other"]).for_each(|name| site.submit("any", name, POSTSCRIPT));
    let reasons = column(&site.wait_for_deliveries(&["held"; 5]), "reason");
    reasons
        .iter()
        .zip(cases.iter().map(|case| case.2).chain(["no transform leads"]))
        .for_each(|(reason, part)| assert_contains(reason, part));
    assert_eq!(files_in(site.path("out")).len(), 0);
}

#[test]
fn text_in_pcl_is_split_and_each_document_is_pcl_of_its_own_pages() {
    let site = Site::new("[[interceptor]]\nreport = 'r'\n[report.r]\nfield.key = { line = 1, column = 5, width = 5 }\nsplit_by = ['key']").started();
    site.submit("any", "ERP", b"\x1b%-12345X@PJL ENTER LANGUAGE=PCL\r\n\x1bE\x1b(10U\x1b(s12HKEY one\r\n\x0cKEY tw\x94\r\n\x1b&a10CSum\x0c\x1bE\x1b%-12345X");
    site.wait_for_jobs(&["archived"]);
    let text = "KEY twö\n          Sum\n";
    assert_eq!(site.document(2, "text"), text.as_bytes());
    assert_eq!(site.cli_with_input(&["convert", "-", "--to", "text"], site.document(2, "original")).ok(), text);
}
