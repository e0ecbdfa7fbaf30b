//! What may be copied. A key that is not listed is copied only if its value is a number, a name or a truth value.

/// Of a page, beside its paper, its resources and its annotations.
pub const OF_A_PAGE: [&str; 6] = ["Contents", "Group", "UserUnit", "BleedBox", "TrimBox", "ArtBox"];

pub const OF_AN_ANNOTATION: [&str; 7] = ["Rect", "F", "Border", "BS", "C", "CA", "OC"];

/// Dictionaries whose keys are the producer's own names.
pub const NAMING: [&str; 2] = ["CharProcs", "Colorants"];

/// Numbers that would be wrong in the new file.
pub const STALE: [&str; 3] = ["Length", "StructParent", "StructParents"];

#[rustfmt::skip]
pub const DRAWING: &[&str] = &[
    // Streams.
    "Filter", "DecodeParms", "JBIG2Globals",
    // Fonts.
    "CharProcs", "CIDSet", "CIDSystemInfo", "CIDToGIDMap", "DescendantFonts", "Differences", "DW2", "Encoding",
    "FontBBox", "FontDescriptor", "FontFamily", "FontFile", "FontFile2", "FontFile3", "FontMatrix", "Ordering",
    "Panose", "Registry", "Style", "ToUnicode", "UseCMap", "W", "W2", "Widths",
    // Forms, images and patterns.
    "BBox", "ColorSpace", "CS", "Decode", "ExtGState", "Group", "Mask", "Matrix", "Matte", "Shading", "SMask",
    // Colours.
    "Alternate", "BlackPoint", "Colorants", "Components", "Gamma", "Process", "Range", "WhitePoint",
    // Shadings and functions.
    "Background", "Bounds", "C0", "C1", "Coords", "Domain", "Encode", "Extend", "Function", "Functions", "Size",
    // The graphics state.
    "BC", "BG", "BG2", "BM", "D", "Font", "G", "TR", "TR2", "UCR", "UCR2",
    // Layers and marked content.
    "ActualText", "Intent", "Name", "OC", "OCGs", "VE",
];

pub fn is_in(keys: &[&str], key: &[u8]) -> bool {
    keys.iter().any(|listed| listed.as_bytes() == key)
}
