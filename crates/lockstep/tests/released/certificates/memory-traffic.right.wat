(module
  (type (;0;) (func))
  (type (;1;) (func (param i32) (result i32)))
  (import "env" "look" (func $look (;0;) (type 0)))
  (memory (;0;) 1)
  (global $top (;0;) (mut i32) i32.const 1024)
  (export "memory" (memory 0))
  (export "run" (func 1))
  (func (;1;) (type 1) (param $p i32) (result i32)
    (local $frame i32) (local i32)
    global.get $top
    local.tee 2
    i32.const 16
    i32.sub
    local.tee $frame
    global.set $top
    local.get $frame
    local.get $p
    i32.load
    local.tee $p
    local.get $p
    i32.add
    i32.store offset=4
    call $look
    local.get 2
    global.set $top
    local.get $frame
    i32.load offset=4
  )
)
