(module
  (type $answer (;0;) (func (result i32)))
  (type (;1;) (func (param i32)))
  (table $table (;0;) 2 funcref)
  (memory $memory (;0;) 1)
  (tag $tag (;0;) (type 1) (param i32))
  (global $global (;0;) (mut i32) i32.const 2)
  (export "memory" (memory $memory))
  (export "tag" (tag 0))
  (export "run" (func 1))
  (elem $elements (;0;) func $counter)
  (func $counter (;0;) (type $answer) (result i32)
    global.get $global
    i32.const 1
    i32.add
    global.set $global
    global.get $global
  )
  (func (;1;) (type 1) (param $i i32)
    local.get $i
    i32.const 0
    i32.const 1
    table.init $elements
    local.get $i
    i32.const 0
    i32.const 4
    memory.init $data
    local.get $i
    call_indirect (type $answer)
    throw $tag
  )
  (data $data (;0;) "kept")
)
