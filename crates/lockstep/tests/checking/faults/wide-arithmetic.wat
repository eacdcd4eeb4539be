;; An instruction with two results, of which one is used.
(module (func (export "mulhi") (param i64 i64) (result i64) (local i64)
  (i64.mul_wide_u (local.get 0) (local.get 1)) (local.set 2) (drop) (local.get 2)))
