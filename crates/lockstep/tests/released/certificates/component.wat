(component
  (core module $library
    (func $unused)
    (func (export "double") (param i32) (result i32) (local i32)
      (local.set 1 (local.get 0))
      (i32.add (local.get 0) (local.get 1))))
  (core instance $library (instantiate $library))
  (component $nested (core module (func $unused) (func (export "nothing"))))
  (core module $main
    (import "library" "double" (func $double (param i32) (result i32)))
    (func (export "run") (param i32) (result i32)
      (drop (i32.const 1))
      (call $double (call $double (local.get 0)))))
  (core instance $main (instantiate $main (with "library" (instance $library))))
  (func (export "run") (param "x" u32) (result u32) (canon lift (core func $main "run"))))
