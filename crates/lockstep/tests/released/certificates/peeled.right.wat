(module
  (import "env" "next" (func $next (param i32) (result i32)))
  (func (export "run") (param $n i32)
    (if (local.tee $n (call $next (local.get $n)))
      (then
        (loop $again
          (br_if $again (local.tee $n (call $next (local.get $n)))))))))
