//! The options for source maps.

use crate::shared::folder::Folder;

/// Its `unreachable` is at offset 34, after a function that goes.
const MODULE: &str = "(module (func) (func (export \"f\") unreachable))";
const MAP: &str = r#"{"version":3,"sources":["a.c"],"names":[],"mappings":"kCAOA"}"#;

pub fn with_module_and_map(folder: Folder) -> Folder {
    folder.write("in.map", MAP);
    folder.write("in.wasm", wat::parse_str(MODULE).unwrap());
    folder
}

/// Asserts that the trap in `out.wasm`, now at offset 30, has its line in `map`, and that `url` is the link.
pub fn assert_mapped(folder: &Folder, map: &str, url: Option<&str>) {
    let (map, module) =
        (serde_json::from_slice::<serde_json::Value>(&folder.read(map)).unwrap(), folder.read("out.wasm"));
    assert_eq!((module[30], map["mappings"].as_str()), (0, Some("8BAOA")));
    assert_eq!(folder.custom_sections("out.wasm"), Vec::from_iter(url.map(|_| "sourceMappingURL")));
    assert!(url.is_none_or(|url| module.ends_with(&[&[url.len() as u8], url.as_bytes()].concat())));
}

#[test]
fn the_output_names_its_map_from_where_it_is() {
    let folder = with_module_and_map(Folder::empty());
    std::fs::create_dir(folder.path("maps")).unwrap();
    let run = |flags: &str| {
        folder.run(&format!("opt in.wasm -o out.wasm --input-source-map in.map {flags}")).exits(0)
    };
    run("--output-source-map maps/a#1.map").never_says("warning");
    assert_mapped(&folder, "maps/a#1.map", Some("maps/a%231.map"));
    run("").says("no source map is written");
    run("--output-source-map in.map --output-source-map-url /static/m");
    assert_mapped(&folder, "in.map", Some("/static/m"));
}

#[test]
fn the_library_takes_paths_too() {
    let folder = with_module_and_map(Folder::empty());
    let run = |input_map: &str, output_map: &str| {
        let [input, input_map, output, output_map] =
            ["in.wasm", input_map, "out.wasm", output_map].map(|name| folder.path(name));
        let options = lockstep::Options::new().source_map_url("u");
        let result = lockstep::optimize_file_with_source_map(input, input_map, output, output_map, &options);
        result.map(drop).map_err(|error| error.path().unwrap().to_owned())
    };
    folder.write("bad.map", "{");
    assert_eq!(run("bad.map", "out.map"), Err(folder.path("bad.map")));
    assert_eq!(run("in.map", "in.wasm"), Err(folder.path("in.wasm")));
    assert_eq!(run("in.map", "no/out.map"), Err(folder.path("no/out.map")));
    assert_eq!(folder.listing(), ["bad.map", "in.map", "in.wasm"]);
    assert_eq!(run("in.map", "in.map"), Ok(()));
    assert_mapped(&folder, "in.map", Some("u"));
}

#[test]
fn nothing_is_written_or_lost_if_a_map_is_wrong_or_in_the_way() {
    let folder = with_module_and_map(Folder::empty());
    folder.write("other.map", MAP.replace("kC", "gggC"));
    let before = folder.listing();
    for (flags, words) in [
        (
            "-o out.wasm --input-source-map other.map --output-source-map out.map",
            "other.map: the source map is not for this module",
        ),
        (
            "-o out.wasm --input-source-map in.wasm --output-source-map out.map",
            "in.wasm: the source map is damaged",
        ),
        ("-o out.wasm --input-source-map none.map --output-source-map out.map", "cannot read none.map"),
        ("-o out.wasm --output-source-map out.map", "--input-source-map"),
        ("-o out.wasm --input-source-map in.map --output-source-map in.wasm", "already an input"),
        ("-o out.wasm --input-source-map in.map --output-source-map out.wasm", "already an input"),
        ("-o in.map --input-source-map in.map --output-source-map out.map", "already an input"),
        ("-o out.wasm --input-source-map in.map --output-source-map - --json", "standard output"),
    ] {
        folder.run(&format!("opt in.wasm {flags}")).exits(2).says(words);
    }
    assert_eq!((folder.listing(), folder.text("in.map")), (before, MAP.to_owned()));
}
