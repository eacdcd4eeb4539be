(module
  (import "env" "risk" (func $risk (param i32) (result i32)))
  (func (export "run") (param $x i32) (local $dead i32)
    try $outer
      (drop (call $risk (local.get $x)))
    catch_all
      try $inner
        (drop (call $risk (i32.const 1)))
      catch_all
        (loop $again
          (local.set $dead (local.get $x))
          (br_if $again (call $risk (i32.const 2))))
        (if (local.get $x) (then rethrow $inner))
        rethrow $outer
      end
    end))
