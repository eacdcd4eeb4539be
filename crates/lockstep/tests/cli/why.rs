//! `lockstep why`.

use serde_json::json;

use crate::shared::folder::Folder;

const MODULE: &str = r#"(module
  (import "env" "print" (func $print))
  (table $used 1 funcref) (elem (table $used) (i32.const 0) func $indirect)
  (table $unused 1 funcref) (elem (table $unused) (i32.const 0) func $shelved)
  (global (export "hook") funcref (ref.func $hooked))
  (elem declare func $taken)
  (start $init)
  (func $long (export "long") call $middle (call_indirect $used (i32.const 0)))
  (func $middle call $near (if (i32.const 0) (then call $guarded)))
  (func $near call $target)
  (func $short (export "short") (result funcref) call $near ref.func $taken)
  (func $target call $print call $_ZN4core3fmt5write17h0123456789abcdefE)
  (func $indirect call $print)
  (func $shelved) (func $hooked) (func $taken) (func $guarded)
  (func $init call $_ZN5shape4areaEi call $_ZN5shape4areaEd)
  (func $_ZN4core3fmt5write17h0123456789abcdefE call $print)
  (func $_ZN5shape4areaEi call $print) (func $_ZN5shape4areaEd call $print)
  (func $cycle call $cycle))"#;

fn why(arguments: &str) -> String {
    Folder::with("in.wat", MODULE).run(&format!("why in.wat {arguments}")).exits(0).stdout
}

#[test]
fn the_chain_is_the_shortest() {
    let expected = "target (function 5) is alive:\n  export \"short\" is short (function 4)\n  \
                    which calls near (function 3)\n  which calls target (function 5)\n";
    for name in ["target", "$target", "5"] {
        assert_eq!(why(name), expected);
    }
    assert!(why("target --keep-export long").contains("which calls middle"));
}

#[test]
fn every_kind_of_root_and_use_is_told() {
    for (name, chain) in [
        ("indirect", "\n  table 0 is used by long (function 1)\n  it holds indirect (function 6)\n"),
        ("init", "\n  the start function is init (function 11)\n"),
        ("hooked", "\n  export \"hook\" is global 0\n  which holds hooked (function 8)\n"),
        ("taken", "short (function 4)\n  which refers to taken (function 9)\n"),
        ("print", "\n  which calls print (function 0)\n"),
    ] {
        assert!(why(name).ends_with(chain), "{}", why(name));
    }
}

#[test]
fn dead_is_what_opt_removes() {
    assert_eq!(why("cycle"), "cycle (function 15) is dead: no export, table or start function leads to it\n");
    assert!(why("shelved").contains("is dead: no export"));
    assert!(why("guarded").contains("is dead: only code that never runs"));
    assert!(why("taken --keep-export long").contains("is dead"));
}

#[test]
fn names_are_demangled_and_found_either_way() {
    for name in ["core::fmt::write", "_ZN4core3fmt5write17h0123456789abcdefE"] {
        assert!(why(name).starts_with("core::fmt::write (function 12) is alive"));
    }
    let answer: serde_json::Value = serde_json::from_str(&why("shape::area --json")).unwrap();
    let chain = ["the start function is init (function 11)", "which calls shape::area(int) (function 13)"];
    let first =
        json!({"module": null, "index": 13, "name": "shape::area(int)", "alive": true, "chain": chain});
    assert_eq!(answer["functions"][0], first);
    assert_eq!(answer["functions"][1]["name"], "shape::area(double)");
    assert_eq!(why("shape::area(double)").matches("is alive").count(), 1);
}

#[test]
fn a_name_may_lack_its_parameters_its_generic_arguments_or_the_start_of_its_path() {
    let folder =
        Folder::with("in.wat", "(module (func $_ZNK4life4GridILi16EE2atEii) (func $_ZN4life3catEv))");
    for name in ["life::Grid<16>::at", "life::Grid::at", "Grid<16>::at", "Grid::at", "at"] {
        let answer = folder.run(&format!("why in.wat {name}")).exits(0).stdout;
        assert!(answer.starts_with("life::Grid<16>::at(int, int) const (function 0) is dead"), "{answer}");
        assert_eq!(answer.lines().count(), 1);
    }
    folder.run("why in.wat life::Grid<8>::at").exits(2);
}

#[test]
fn an_unknown_name_is_bad_usage() {
    let folder = Folder::with("in.wat", MODULE);
    folder
        .run("why in.wat Write")
        .exits(2)
        .says("no function is called `Write`; did you mean `core::fmt::write`?");
    folder.run("why in.wat 16").exits(2);
    folder.write("in.il", "1");
    folder.run("why in.il f").exits(2).says("this is IL text");
}

#[test]
fn a_slip_of_the_hand_gets_the_nearest_names_first() {
    let folder = Folder::with("in.wat", MODULE);
    for (typed, suggested) in [
        ("tagret", "`target`?"),
        ("core::fmt::wirte", "`core::fmt::write`?"),
        ("aera", "`shape::area(double)`, `shape::area(int)`?"),
        ("hook", "`hooked`?"),
    ] {
        folder.run(&format!("why in.wat {typed}")).exits(2).says(&format!("did you mean {suggested}"));
    }
    folder.run("why in.wat unheard").exits(2).never_says("did you mean").never_says("no names");
    folder.write("in.wat", "(module (func $a_parsel) (func $parser) (func $parse) (func $unrelated))");
    folder.run("why in.wat Parse").exits(2).says("did you mean `parse`, `parser`, `a_parsel`?");
}

#[test]
fn inline_namespaces_and_abi_tags_may_be_left_out() {
    let functions = r#"(func $_ZNSt3__26vectorIiNS_9allocatorIiEEE5clearB8ne190106Ev) (func $"std::__2::locale::id::__get()")"#;
    let folder = Folder::with("in.wat", format!("(module {functions})"));
    for (name, index) in [
        ("std::vector::clear", 0),
        ("std::__2::vector::clear", 0),
        ("clear", 0),
        ("std::locale::id::__get()", 1),
    ] {
        let answer = folder.run(&format!("why in.wat {name} --json")).exits(0).json();
        assert_eq!(answer["functions"][0]["index"], index, "{name}");
    }
}

#[test]
fn a_module_without_names_is_said_to_have_none() {
    let folder = Folder::with("in.wat", r#"(module (func (export "run")) (func))"#);
    folder.run("why in.wat helper").exits(2).says("this module has no names");
    folder.run("why in.wat run").exits(0);
}
