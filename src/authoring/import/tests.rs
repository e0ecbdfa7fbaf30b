use proptest::prelude::*;
use proptest::sample::select;

use super::*;
use crate::rules::Rules;

pub const ACIF: &str = "CC=YES\nTRC=NO\nCPGID=500\nFILEFORMAT=RECORD,133\nUSERMASK=1,'*','AB]'
TRIGGER1=*,1,X'F1C1'\nTRIGGER2=*,15:18,'IT''S',(TYPE=GROUP,RECORDRANGE=(2,4))\nTRIGGER3=*,*,REGEX='(A|B)\\d',(TYPE=FLOAT)
FIELD1=-1,9,8,(TRIGGER=2,BASE=TRIGGER,DEFAULT='NONE')\nFIELD2='K-'\nFIELD3=0,4,3,(TRIGGER=3,MASK='*#%')
FIELD4=*,*,4,(OFFSET=(3:6,9:12),MASK='####',ORDER=BYCOL)\nINDEX1='key',FIELD2,FIELD1\nINDEX2='not',FIELD3,(TYPE=PAGE)
INDEX3='a b',FIELD4,(TYPE=GROUPRANGE)\nINDEX4='page',FIELD1\nGROUPMAXPAGES=9\n";

pub const NPF: &str = "* Routes\nFIRST EZAPPFL TYPE=ROUTING,MAJKEY=LOCAL,MINKEY=C1185,   a comment
  RETRYT=130,RETRYL=0,RETAINS=0,RETAINU=20000,NDEST=2,\n  OPTNAME=A,INAME=one.example,PNAME='p#1'
 EZAPPFL TYPE=NXTDEST,INAME=192.0.2.1,PNAME=LPT2\n EZAPPFL TYPE=OPTIONS,OPTNAME=A,\n  OPTIONS='copies 2 cc linecount 60 job ,pass=hunter2'\n END\n";

pub const PRINTCAP: &str = "# Ours\nlp|main|Front desk:\\\n\t:lp=:rm=one.example:\\\n\t:rp=raw:sh:mx#0:if=/bin/f:
.base:rm=two.example%1515:rp=%P\nlab\n  |lab2\n  :tc=.base\nfar:lp=q@three.example\njet:lp=four.example%9100\ntty:lp=/dev/lp0\n";

pub const PPFA: &str = "SETUNITS 1 MM 1 MM LINESP 6 LPI; FORMDEF BILL OFFSET 0 0 QUALITY 5; SUPPRESSION PRICE; COPYGROUP BOTH DUPLEX NORMAL
CONSTANT BACK; OVERLAY T TERMS; SUBGROUP FRONT BIN 1 OVERLAY HEAD; SUBGROUP BACK OVERLAY T; /* Small print; */
SUBGROUP FRONT BIN 2 SUPPRESSION PRICE COPIES 2; SUBGROUP BACK;
PAGEDEF BILL WIDTH 210 HEIGHT 297; FONT BIG CS H400F0 CP V10500; FONT G GT12; PAGEFORMAT FIRST; TRCREF 1 FONT BIG;
PRINTLINE CHANNEL 1 POSITION 1 IN 1 IN FONT G; FIELD START 1 LENGTH 6; FIELD START 9 LENGTH 4 SUPPRESSION PRICE;
FIELD START 1 LENGTH 6 POSITION 0 10 BARCODE TYPE CODE39 HRI OFF; FIELD TEXT C'It''s' X'F1' POSITION 50 NEXT COLOR RED;
CONDITION KIND START 20 LENGTH 4 WHEN EQ 'MORE' BEFORE SUBPAGE CURRENT PAGEFORMAT LATER OTHERWISE NULL PAGEFORMAT FIRST;
PRINTLINE REPEAT 40; PAGEFORMAT LATER; PRINTLINE REPEAT 60 POSITION MARGIN TOP;
PAGEDEF LIST TOPMARGIN 20 BOTMARGIN 1 IN; LAYOUT C'head' PAGEHEADER NEWPAGE POSITION 10 ABSOLUTE 10; FIELD PAGENUM PRINT;
LAYOUT C'row' BODY GROUP DELIMITER C'%' POSITION 10 5; FIELD FLDNUM 2 ALIGN RIGHT POSITION 90 CURRENT;
DRAWGRAPHIC LINE POSITION LPOS CPOS +1 DOWN 5 LINETYPE DOTTED COPY ACROSS 1 SPACED 100;
DRAWGRAPHIC BOX GRAPHID 01 BOXSIZE 3 IN; ENDGRAPHIC GRAPHID 01 LPOS;\n";

fn lines_of(imported: &Imported) -> Vec<usize> {
    imported.remarks.iter().map(|remark| remark.line).collect()
}

#[track_caller]
fn assert_has(imported: &Imported, parts: &[&str]) {
    Rules::of(&imported.rules).unwrap();
    parts.iter().for_each(|part| assert!(imported.rules.contains(part), "{part} is not in:\n{}", imported.rules));
}

#[test]
fn acif_columns_lose_the_control_and_the_table_reference() {
    let text = "trc = yes\ntrigger1 = *, 1, '10HEAD' /* open\nfield1 = 2, 10, /* more */\n 4\nindex1 = 'a', field1";
    let imported = acif(text, "r").unwrap();
    assert_has(&imported, &[r#"{ control = "1", column = 1, text = "HEAD" }"#, "records = 2, column = 8, width = 4"]);
    assert_eq!(lines_of(&imported), [2]);
    assert_has(&acif(ACIF, "a \"b\"").unwrap(), &["column = [14, 17]", "field.a_b =", r"'((A|B)\d)'"]);
}

#[test]
fn what_cannot_be_understood_is_an_error_with_its_line() {
    for wrong in ["words", "FIELD1=0,2", "FIELD1=0,2,3,(TRIGGER=2)", "INDEX1='a',FIELD9", "TRIGGER2=1,2,'A", "CPGID=7"]
    {
        assert_eq!(acif(&format!("TRIGGER1=*,1,'1'\n{wrong}\n"), "r").unwrap_err().line, 2, "{wrong}");
    }
    assert_eq!(npf(&NPF.replace("RETRYT=130", "RETRYT=99")).unwrap_err().line, 3);
    assert_eq!(npf(&NPF.replace("NDEST=2", "NDEST=3")).unwrap_err().line, 2);
    assert_eq!(printcap("a:tc=b\nb:tc=a\n").unwrap_err().line, 2);
}

#[test]
fn npf_keeps_keys_times_and_options_but_no_password() {
    let imported = npf(NPF).unwrap();
    let when = "destination = 'LOCAL' and class = 'C' and form = '1185'";
    assert_has(&imported, &[when, r#"after = "90m", max = "90m", limit = 0"#, r#"failed = "2d""#, "copies = 2"]);
    assert_eq!(lines_of(&imported), [2, 7]);
    assert!(!format!("{imported:?}").to_lowercase().contains("hunter2"));
}

#[test]
fn a_quoted_operand_runs_on_from_column_71_to_column_16() {
    let first = format!("{:<68}COPX00000010", " EZAPPFL TYPE=OPTIONS,OPTNAME=A,OPTIONS='BINARY");
    assert_has(&npf(&format!("{first}\n{:15}IES 3'\n", "")).unwrap(), &["copies = 3", "original"]);
}

#[test]
fn a_printcap_gives_its_remote_queues_and_lists_the_rest() {
    let imported = printcap(PRINTCAP).unwrap();
    let urls = ["lpd://one.example/raw", "lpd://two.example:1515/lab", "lpd://three.example/q", "socket://"];
    assert_has(&imported, &urls);
    assert_has(&imported, &["queue in ('lp', 'main')", "queue in ('lab', 'lab2')", "# Front desk"]);
    assert_eq!(lines_of(&imported), [4, 11]);
}

#[test]
fn a_pattern_does_not_take_a_queue_that_was_left_out() {
    let imported = printcap("payroll:lp=/dev/lp0:\n*:lp=lobby@h:rm=other\n").unwrap();
    assert_has(&imported, &["(queue like '*') and not (queue = 'payroll')"]);
    assert_eq!(lines_of(&imported), [1, 2]);
}

#[test]
fn a_trigger_that_could_never_match_is_named() {
    assert_eq!(acif("CC=NO\nTRIGGER1=*,1,X'0C'", "r").unwrap_err().line, 2);
    assert_eq!(lines_of(&acif("TRIGGER1=*,*,'1STMT'\nFIELD1=0,7,3\nINDEX1='a',FIELD1", "r").unwrap()), [1]);
}

#[test]
fn an_npf_error_names_the_operand_at_fault() {
    assert_eq!(npf(&NPF.replace("PNAME=LPT2", "PNAME=LPT2, RETRYL=5")).unwrap_err().line, 5);
    assert_eq!(npf(&NPF.replace("PNAME='p#1'", "\n  PNAME='my q'")).unwrap_err().line, 5);
}

#[test]
fn ppfa_gives_a_form_for_each_pair_of_definitions_and_lists_the_rest() {
    let imported = ppfa(PPFA, None).unwrap();
    assert_has(
        &imported,
        &[
            "font.big = { family = \"sans\", size = 16, bold = true }",
            "trc = [\"mono\", \"big\"]",
            "front = [\"head\"]\nback = [\"terms\"]\ntray = 1\n",
            "suppress = [\"price\"]\ntray = 2\ncopies = 2\n",
            "size = [8.2677, 11.6929]",
            "{ column = 9, width = 4, at = [0.5, 0], name = \"price\" }",
            "{ text = \"It's1\", at = [1.9685, 0.5604], colour = \"red\" }",
            "line = [2, 41]\nat = [1, 1.1667]\nspacing = 0.1667\n",
            "when = \"kind = 'MORE'\"\nlayout = \"LATER\"",
            "when = \"not (kind = 'MORE')\"\nlayout = \"FIRST\"",
            "[[form.list.layout.line]]\nid = \"row\"\ngrouped = true\ndelimiter = \"%\"\nleft = 0.3937\nspacing = 0.1969\n",
            "{ rule = [0, 0.1969], at = [3.937, 0.0394], thickness = 0.02, dashes = [0.02, 0.04] }",
        ],
    );
    assert_eq!(lines_of(&imported), [1, 2, 2, 7, 7, 12], "{:?}", imported.remarks);
    for (wrong, line) in [
        ("FORMDEF A;\nFIELD START 1;", 2),
        ("PRINTLINE;\n\nFIELD TEXT 'a;", 3),
        ("Dear Sir", 1),
        ("PAGEDEF A WIDTH 900; PRINTLINE", 1),
    ] {
        assert_eq!(ppfa(wrong, None).unwrap_err().line, line, "{wrong}");
    }
}

#[test]
fn indexes_of_afp_are_its_tags() {
    let text = "TRIGGER1=*,1,X'5A',(TYPE=GROUP)\nFIELD1=-0,1,14\nINDEX1=X'D796938983A8',FIELD1\nINDEX2=X'F5',FIELD1\nINDEXSTYLE=AFP";
    assert_has(
        &acif(text, "r").unwrap(),
        &["data = \"afp\"", "field.Policy = { tag = \"Policy\" }", "field.n5 = { tag = \"5\" }"],
    );
}

/// A sound file with a few characters put in or replaced.
fn damaged(text: &'static str) -> impl Strategy<Value = String> {
    let pieces = "' '' \" \\ , ( ) = * : | % @ # 0 1 9 - é İ ² \n \t \0 \u{7f} ] { X /*".split(' ').chain(["", " "]);
    let edit = (0..text.len(), 0..2usize, select(pieces.collect::<Vec<_>>()));
    prop::collection::vec(edit, 1..4).prop_map(move |edits| {
        let mut text = text.to_owned();
        for (at, length, piece) in edits {
            text.replace_range(text.floor_char_boundary(at)..text.floor_char_boundary(at + length), piece);
        }
        text
    })
}

fn loads_or_is_refused(text: &str, import: impl Fn(&str) -> Result<Imported, Remark>) {
    let text = in_lines(text);
    match import(&text) {
        Ok(Imported { rules, .. }) => _ = Rules::of(&rules).unwrap_or_else(|problems| panic!("{problems}\n{rules}")),
        Err(error) => assert!((1..=text.lines().count().max(1)).contains(&error.line)),
    }
}

proptest! {
    #![proptest_config(crate::seeded(600))]

    #[test]
    fn damaged_files_give_rules_that_load_or_an_error(a in damaged(ACIF), n in damaged(NPF), p in damaged(PRINTCAP)) {
        loads_or_is_refused(&a, |text| acif(text, "r"));
        loads_or_is_refused(&n, npf);
        loads_or_is_refused(&p, printcap);
    }

    #[test]
    fn so_does_damaged_ppfa(text in damaged(PPFA)) {
        loads_or_is_refused(&text, |text| ppfa(text, None));
    }

    #[test]
    fn so_does_any_text(characters in prop::collection::vec(any::<char>(), 0..200)) {
        let text = String::from_iter(characters);
        loads_or_is_refused(&text, |text| acif(text, "r"));
        loads_or_is_refused(&text, npf);
        loads_or_is_refused(&text, |text| ppfa(text, None));
        loads_or_is_refused(&text, printcap);
    }
}
