;; A dropped read of a global that goes must not shift the pairing of the others.
(module (global $gone (mut i32) (i32.const 0)) (global $stays (mut i32) (i32.const 0))
  (func (export "swap") (param i32) (result i32)
    (drop (global.get $gone)) (global.get $stays) (global.set $stays (local.get 0))))
