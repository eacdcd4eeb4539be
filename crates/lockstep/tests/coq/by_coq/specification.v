(* The other half of specification.rs: a host that plays a script against an instance. *)
Inductive pattern := Is (z : Z) | NotNull.
Inductive expectation := Gives (results : list pattern) | MustReturn | MustTrap | MustThrow.

(* The line, the export's position, and the arguments. For a global there are none. *)
Inductive action := Do (line export : N) (arguments : list Z) (expected : expectation).

Inductive ending := Said (what : message) | NotDefined | TooLong.

(* What the suite's module "spectest" exports. Its functions do nothing. *)
Definition spectest_link '(Name _ field _) : positive :=
  if String.eqb field "global_f32" then 2%positive
  else if String.eqb field "global_f64" then 3%positive else 1%positive.
Definition spectest_global (a : address) :=
  if Pos.eqb a (address_in Globals false 2) then 0x4426a666
  else if Pos.eqb a (address_in Globals false 3) then 0x4084d4cccccccccd else 666.
Definition spectest := Setting (Constants (fun _ _ => None) spectest_global) spectest_link true.
Definition with_spectest σ :=
  set_cell (set_cell σ (address_in Tables false 1) (zeros 10 20)) (address_in Memories false 1)
    (zeros page_size (2 * page_size)).

Definition store_of c := match c with Running σ _ _ _ | Telling σ _ _ | Hosting σ _ => σ | Halted =>
    PositiveMap.empty _ end.

Definition play m :=
  unroll 13 (fun again c =>
    match c with
    | Running σ (Frame _ _ _ (Query (Unspecified _ _ _ _) _ :: _) _) _ _ => (σ, NotDefined)
    | Running σ f waiting s => again (run_frame spectest m by_index σ f waiting s)
    | Telling σ (Calls _ _ _) (waiting :: s) => again (deliver σ (returned []) waiting s)
    | Telling σ what _ => (σ, Said what)
    | _ => (store_of c, NotDefined)
    end) (fun c => (store_of c, TooLong)).

Fixpoint all_match patterns values :=
  match patterns, values with
  | [], [] => true
  | p :: patterns, v :: values => match p with Is z => v =? z | NotNull => nonzero v end && all_match patterns values
  | _, _ => false
  end.

Definition is_expected expected what :=
  match expected, what with
  | Gives patterns, Ends (0 :: values) => all_match patterns values
  | MustReturn, Ends (0 :: _) | MustThrow, Ends (1 :: _) | MustTrap, Traps => true
  | _, _ => false
  end.

Definition act m σ export arguments : store * ending :=
  match at_index (exports m) export with
  | Some (_, (Functions, x)) => play m (call_function spectest m by_index σ x arguments [] [])
  | Some (_, (Globals, x)) =>
      play m (Running σ (first_frame (Arrow [] [content_type m (Some (Globals, x))]) (Code [] [GlobalGet x]) []) [] [])
  | _ => (σ, Said Traps)
  end.

Record tally := Tally { passed : N; not_defined : N; too_long : N; failed_lines : list N }.

Definition count line expected ending '(Tally p n t f) :=
  match ending with
  | Said what => if is_expected expected what then Tally (p + 1) n t f else Tally p n t (line :: f)
  | NotDefined => Tally p (n + 1) t f
  | TooLong => Tally p n (t + 1) f
  end.

(* Instantiates the module of [line], and then acts. *)
Definition Instance line m expected (actions : list action) (before : tally) :=
  match initial m by_index with
  | Hosting σ [waiting] =>
      let (σ, ending) := play m (deliver (with_spectest σ) [] waiting []) in
      let next '(σ, tally) '(Do line export arguments expected) :=
        let (σ, ending) := act m σ export arguments in (σ, count line expected ending tally) in
      snd (fold_left next actions (σ, count line expected ending before))
  | _ => count line expected NotDefined before
  end.

(* The three counts, and then the number of failures and their lines. *)
Definition summary (instances : list (tally -> tally)) : list N :=
  let '(Tally p n t f) := fold_left (fun tally run => run tally) instances (Tally 0 0 0 []) in
  p :: n :: t :: N.of_nat (length f) :: rev f.
