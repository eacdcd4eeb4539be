(** The steps of one function's activation: operands, locals, structured control and handlers.

    Lists of operands, arguments and results have the last one first, as the stack does. *)
From Lockstep Require Export Instructions.

(** A way out of a label: how many operands it keeps, and the code that follows. *)
Record exit := Exit { kept : nat; continuation : list instruction }.

Record label := Label {
  (** Of the stack, under the block's parameters. *)
  height : nat;
  on_branch : exit;
  on_end : exit;
  on_throw : option exit
}.

Record frame := Frame {
  result_count : nat;
  locals : list Z;
  stack : list Z;
  remaining : list instruction;
  labels : list label
}.

(** What a frame has the rest of the machine do. *)
Inductive request :=
| Change (c : command) (subject source : entity)
| Handle (c : exception_command) (tag : option N)
(** Its reply is an outcome. *)
| Invoke (target : callee).

(** An outcome says whether an exception is in flight, and then has the results. *)
Definition returned (results : list Z) := 0%Z :: results.
Definition threw result_count := 1%Z :: repeat 0%Z result_count.

Inductive move :=
| Continue (next : frame)
| Ask (q : query) (subject : option entity) (operands : list Z) (next : Z -> frame)
| Request (r : request) (operands : list Z) (next : list Z -> frame)
| Finish (outcome : list Z)
| Trap.

(** The kinds of a list of types, the last first. *)
Definition kinds (ts : list value_type) := rev (map kind_of ts).

(** One value of each kind, from [position] on. This changes nothing unless a host supplies ill-typed values. *)
Fixpoint received (ks : list kind) (position : nat) (values : list Z) :=
  match ks with [] => [] | k :: ks => fit k (nth position values 0%Z) :: received ks (S position) values end.

Fixpoint replace_at {X} (xs : list X) (index : nat) (x : X) :=
  match xs, index with
  | [], _ => []
  | _ :: xs, O => x :: xs
  | y :: xs, S index => y :: replace_at xs index x
  end.

(** What is left of a stack when all but [kept] operands above [height] are discarded. *)
Definition unwound {X} kept height (s : list X) := firstn kept s ++ skipn (length s - height) s.

Section Step.
  Variables (m : module) (f : frame).

  Definition with_code s code ls := Frame (result_count f) (locals f) s code ls.

  Definition leave s l (e : exit) outer := with_code (unwound (kept e) (height l) s) (continuation e) outer.

  Definition branch s depth :=
    match skipn depth (labels f) with l :: outer => Continue (leave s l (on_branch l) outer) | [] => Trap end.

  Fixpoint unwind s ls :=
    match ls with
    | l :: outer => match on_throw l with Some e => Continue (leave s l e outer) | None => unwind s outer end
    | [] => Finish (threw (result_count f))
    end.

  Definition enter s t body (again handler : option exit) rest :=
    let past := Exit (length (result_types t)) rest in
    let l := Label (length s - length (parameter_types t))
      (match again with Some e => e | None => past end) past handler in
    Continue (with_code s body (l :: labels f)).

  (** The frame goes on with [rest], within the labels [ls]. *)
  Definition perform r (t : nat * list value_type) rest ls :=
    let s := stack f in
    Request r (firstn (fst t) s) (fun reply => with_code (received (kinds (snd t)) 0 reply ++ skipn (fst t) s) rest ls).

  Definition execute i rest :=
    let next s := with_code s rest (labels f) in
    let assign x v s := Continue (Frame (result_count f) (replace_at (locals f) x v) s rest (labels f)) in
    let numeric op w a b s := if traps op w a b then Trap else Continue (next (compute op w a b :: s)) in
    match i, stack f with
    | Nop, s | Drop, _ :: s => Continue (next s)
    | Select, c :: b :: a :: s => Continue (next ((if nonzero c then a else b) :: s))
    | Const t z, s => Continue (next (fit (kind_of t) z :: s))
    | Numeric op w, b :: s =>
        if is_unary op then numeric op w b b s else match s with a :: s => numeric op w a b s | [] => Trap end
    | LocalGet x, s => match nth_error (locals f) x with Some v => Continue (next (v :: s)) | None => Trap end
    | LocalSet x, v :: s => assign x v s
    | LocalTee x, v :: s => assign x v (v :: s)
    | Block t body, s => enter s t body None None rest
    | Loop t body, s => enter s t body (Some (Exit (length (parameter_types t)) (i :: rest))) None rest
    | If t consequence alternative, c :: s => enter s t (if nonzero c then consequence else alternative) None None rest
    | Try t body handler, s => enter s t body None (Some (Exit 0 handler)) rest
    | Br depth, s => branch s depth
    | BrIf depth, c :: s => Continue (if nonzero c then with_code s [Br depth] (labels f) else next s)
    | BrTable depths default, index :: s => Continue (with_code s [Br (pick depths default index)] (labels f))
    | Return, s => Finish (returned (firstn (result_count f) s))
    | Call target, _ => perform (Invoke target) (callee_type m target) (UnwindIf :: rest) (labels f)
    (* All that stays of the caller is to hand the outcome on. *)
    | ReturnCall target, _ => perform (Invoke target) (callee_type m target) [UnwindIf; Return] []
    | Query q subject, s =>
        let (count, t) := query_type m q subject in
        let push v := next (fit (kind_of t) v :: skipn count s) in
        match known_answer m q subject with
        | Some v => Continue (push v)
        | None => Ask (refine m q subject) subject (firstn count s) push
        end
    | Command c subject source, _ => perform (Change c subject source) (command_type m c subject) rest (labels f)
    | Exception c tag, _ => perform (Handle c tag) (exception_type m c tag) rest (labels f)
    | Unwind, s => unwind s (labels f)
    | UnwindIf, c :: s => Continue (if nonzero c then with_code s [Unwind] (labels f) else next s)
    | _, _ => Trap
    end.

  Definition next_move :=
    match remaining f, labels f with
    | i :: rest, _ => execute i rest
    | [], l :: outer => Continue (leave (stack f) l (on_end l) outer)
    | [], [] => Trap
    end.
End Step.

Definition wrapped_body t c := [Block (Arrow [] (result_types t)) (body c); Return].

Definition first_frame t c (arguments : list Z) :=
  let values := rev (received (kinds (parameter_types t)) 0 arguments) ++ repeat 0%Z (length (local_types c)) in
  Frame (length (result_types t)) values [] (wrapped_body t c) [].
