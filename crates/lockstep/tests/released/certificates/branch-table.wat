(module
  (import "env" "put" (func $put (param i32)))
  (func (export "run") (param $k i32) (result i32) (local $r i32)
    (block $done
      (block $two
        (block $one
          (block $hop (br_table $hop $one $two $done (local.get $k)))
          (br $two))
        (call $put (i32.const 1))
        (local.set $r (i32.const 10))
        (br $done))
      (call $put (i32.const 2))
      (local.set $r (i32.const 20)))
    (if (i32.const 0) (then (unreachable)))
    (local.get $r)))
