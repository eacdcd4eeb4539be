(component
  (core module $main
    (func (export "run") (param i32) (result i32)
      (drop (i32.rem_u (i32.const 1) (local.get 0)))
      (local.get 0)))
  (core instance $main (instantiate $main))
  (func (export "run") (param "x" u32) (result u32) (canon lift (core func $main "run"))))
