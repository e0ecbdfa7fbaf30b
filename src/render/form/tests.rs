use super::Stored;
use crate::decode::testing::assert_json_is_kept;

/// Every key of a form, as the first release stored it. Archived documents name their form by a hash of this text.
const FIRST_RELEASE: &str = r##"{"definition":{
    "unit":"mm","paper":"a4","size":[210.0,297.0],"orientation":"portrait","id_width":10,"include_units":240,
    "font":{"head":{"family":"mono","size":12.0,"pitch":10.0,"bold":true,"italic":false,"colour":"#FF0000"}},
    "trc":["head"],
    "field":{"account":{"line":1,"id":"HEAD","field":2,"column":3,"width":4}},
    "overlay":{"logo":{"file":"logo.png","page":1,"width":40.0,"height":20.0,"draw":[]}},
    "layout":[{"name":"first","size":[200.0,280.0],"font":"head","top":20.0,"bottom":270.0,
        "draw":[{"name":"total","at":[1.0,2.0],"rotate":90.0,"colour":"#000000",
            "text":"Total","field":1,"column":2,"width":3,"font":"head","size":9.0,"align":"left",
            "barcode":"code39","module":0.25,"height":8.0,"caption":true,
            "rule":[10.0,0.0],"box":[10.0,5.0],"ellipse":[4.0,3.0],"radius":1.5,"thickness":0.5,"dashes":[2.0,1.0],
            "fill":"#808080","overlay":"logo"}],
        "line":[{"line":[3,8],"channel":2,"id":"ITEM","role":"body","grouped":true,"new_page":false,"delimiter":";",
            "at":[5.0,6.0],"left":7.0,"spacing":4.0,"rotate":0.0,"font":"head","colour":"#0000FF","draw":[]}]}],
    "group":[{"name":"copies","sides":"simplex","constant_back":true,"n_up":2,"offset":[1.0,1.5],"tray":"manual",
        "part":[{"front":["logo"],"back":["logo"],"watermark":"COPY","suppress":["total"],"tray":"2","copies":3}]}],
    "switch":[{"when":"account = '1'","changes":"account","layout":"first","group":"copies","start":"page"}]},
    "files":{"logo.png":"iVBORw=="}}"##;

#[test]
fn a_stored_form_is_read_and_written_unchanged() {
    assert_json_is_kept::<Stored>(FIRST_RELEASE);
    assert_json_is_kept::<Stored>(&FIRST_RELEASE.replace("[3,8]", "3"));
}

#[test]
fn every_choice_in_a_stored_form_keeps_its_name() {
    for (key, choices) in [
        ("unit", "mm in pt"),
        ("paper", "a4 a3 letter legal"),
        ("orientation", "portrait landscape"),
        ("family", "mono sans serif"),
        ("align", "left centre right"),
        ("barcode", "code39 code128 itf ean13 ean8 upca qr datamatrix"),
        ("role", "body page_header page_trailer group_header"),
        ("sides", "simplex duplex tumble"),
        ("start", "page sheet document"),
    ] {
        let members: Vec<String> = choices.split(' ').map(|choice| format!(r#""{key}":"{choice}""#)).collect();
        assert!(FIRST_RELEASE.contains(&members[0]), "{key}");
        for member in &members[1..] {
            assert_json_is_kept::<Stored>(&FIRST_RELEASE.replace(&members[0], member));
        }
    }
}
