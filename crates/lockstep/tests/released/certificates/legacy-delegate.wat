(module
  (import "env" "risk" (func $risk (param i32)))
  (import "env" "failure" (tag $failure (param i32)))
  (func (export "run") (param $x i32) (result i32) (local $copy i32)
    (local.set $copy (local.get $x))
    try $outer (result i32)
      try
        (call $risk (local.get $copy))
        (call $risk (i32.const 1))
      delegate $outer
      (i32.const 0)
    catch $failure
      (i32.add (local.get $copy))
    end))
