;; Imports in the compact encoding.
(module (import "env" (item "log" (func $log (param i32))) (item "get" (func $get (param i32) (result i32))))
  (func (export "f") (param i32) (call $log (call $get (local.get 0)))))
