(** An instance of a module with its host, as one of the paper's reduction systems.

    All that the host does or sees is an event, so related systems are alike for every host. While it has
    control, the host may read and overwrite whatever is imported or exported, call any function to which there
    can be a reference, and end any of its own functions that is under way, by an outcome or a trap. *)
From Lockstep Require Export Instances Idrs.

Inductive message :=
| Calls (reference : Z) (t : function_type) (arguments : list Z)
| Ends (outcome : list Z)
| Traps.

Inductive host_event :=
| Hears (what : message)
| Finds (name : string) (a : address)
| Reads (a : address) (c : cell)
| Writes (a : address) (c : cell)
| Invokes (reference : Z) (t : function_type) (arguments : list Z)
(** These end one of the host's functions that are under way, counted from the latest. *)
| Replies (call : nat) (outcome : list Z)
| Aborts (call : nat).

(** The frames that wait for an outcome, innermost first, down to the host. *)
Definition callers := list (list Z -> frame).

(** The last component has the callers of each function of the host that is under way. *)
Inductive configuration :=
| Running (σ : store) (f : frame) (waiting : callers) (suspended : list callers)
| Telling (σ : store) (what : message) (suspended : list callers)
| Hosting (σ : store) (suspended : list callers)
| Halted.

Definition value_type_eq (a b : value_type) : {a = b} + {a <> b}.
Proof. decide equality. Defined.

Definition function_type_eq (a b : function_type) : {a = b} + {a <> b}.
Proof. decide equality; apply list_eq_dec, value_type_eq. Defined.

(** All that a run depends on, besides the module and the host's moves. *)
Record setting := Setting {
  given : constants;
  link : linking;
  (** Whether the host gets control back after a trap. If not, a trap is an error in the sense of similarity. *)
  survives_traps : bool
}.

Section Machine.
  Variables (outside : setting) (m : module) (α : allocation).

  Definition place e := address_of (link outside) (locate_any m α e).

  Definition function_at (reference : Z) :=
    find (fun x => Z.eqb (Zpos (address_in Functions true (α (Functions, x)))) reference) (referable m).

  Definition trapped σ suspended := if survives_traps outside then Telling σ Traps suspended else Halted.

  Definition deliver σ outcome (waiting : callers) suspended :=
    match waiting with
    | caller :: waiting => Running σ (caller outcome) waiting suspended
    | [] => Telling σ (Ends outcome) suspended
    end.

  Definition call_function σ x arguments waiting suspended :=
    match code_at m x with
    | Some c => Running σ (first_frame (type_at m x) c arguments) waiting suspended
    | None => Telling σ (Calls (Zpos (place (Some (Functions, x)))) (type_at m x) arguments) (waiting :: suspended)
    end.

  (** It is for the host to check the type of a function that is not the module's. *)
  Definition call_reference σ reference t arguments waiting suspended :=
    if Z.eqb reference 0 then trapped σ suspended else
    match function_at reference with
    | Some x =>
        if function_type_eq (type_at m x) t then call_function σ x arguments waiting suspended else trapped σ suspended
    | None => Telling σ (Calls reference t arguments) (waiting :: suspended)
    end.

  Definition serve σ r operands (next : list Z -> frame) waiting suspended :=
    let update a (changed : option (cell * list Z)) :=
      match changed with
      | Some (c, results) => Running (set_cell σ a c) (next results) waiting suspended
      | None => trapped σ suspended
      end in
    match r with
    | Change c subject source =>
        let a := place (Some subject) in update a (change c (cell_at σ a) (cell_at σ (place (Some source))) operands)
    | Handle c tag =>
        update exceptions
          (handle c (place (option_map (pair Tags) tag)) (length (payload m tag)) (cell_at σ exceptions) operands)
    | Invoke (Direct x) => call_function σ x operands (next :: waiting) suspended
    | Invoke (Indirect table t) =>
        let (c, index) := (cell_at σ (place (Some (Tables, table))), nth 0 operands 0%Z) in
        if Z.ltb index (size c) then call_reference σ (element c index) t (tl operands) (next :: waiting) suspended
        else trapped σ suspended
    end.

  Definition run_frame σ f waiting suspended :=
    match next_move m f with
    | Continue f => Running σ f waiting suspended
    | Ask q subject operands next =>
        match answer (given outside) q (place subject) (cell_at σ (place subject)) operands with
        | Some v => Running σ (next v) waiting suspended
        | None => trapped σ suspended
        end
    | Request r operands next => serve σ r operands next waiting suspended
    | Finish outcome => deliver σ outcome waiting suspended
    | Trap => trapped σ suspended
    end.

  Definition exported := map (fun '(name, e) => (name, place (Some e))) (exports m).
  Definition reachable a := belongs_to_host a = true \/ In a (map snd exported).

  Definition without {X} position (xs : list X) := firstn position xs ++ skipn (S position) xs.

  Inductive steps : configuration -> option host_event -> configuration -> Prop :=
  | StepRun σ f waiting s : steps (Running σ f waiting s) None (run_frame σ f waiting s)
  | StepHear σ what s : steps (Telling σ what s) (Some (Hears what)) (Hosting σ s)
  | StepFind σ s name a : In (name, a) exported -> steps (Hosting σ s) (Some (Finds name a)) (Hosting σ s)
  | StepRead σ s a : reachable a -> steps (Hosting σ s) (Some (Reads a (cell_at σ a))) (Hosting σ s)
  | StepWrite σ s a c : reachable a -> steps (Hosting σ s) (Some (Writes a c)) (Hosting (set_cell σ a c) s)
  | StepInvoke σ s reference t arguments :
      steps (Hosting σ s) (Some (Invokes reference t arguments)) (call_reference σ reference t arguments [] s)
  | StepReply σ s call waiting outcome :
      nth_error s call = Some waiting ->
      steps (Hosting σ s) (Some (Replies call outcome)) (deliver σ outcome waiting (without call s))
  | StepAbort σ s call waiting :
      nth_error s call = Some waiting -> steps (Hosting σ s) (Some (Aborts call)) (trapped σ (without call s)).

  (** The host may first prepare what it supplies. Its first reply then starts instantiation. *)
  Definition initial := Hosting (first_store m α) [[fun _ => first_frame (Arrow [] []) (instantiation m) []]].

  Lemma steps_or_not c : (exists l c', steps c l c') \/ (forall l c', ~ steps c l c').
  Proof.
    destruct c; [left; do 2 eexists .. | right; inversion 1];
      [apply StepRun | apply StepHear | apply (StepInvoke _ _ 0%Z (Arrow [] []) [])].
  Qed.

  (** A run has no result: the host can always call again. *)
  Definition instance : idrs host_event unit.
  Proof.
    refine {| state := configuration; step := steps; result _ := None; step_or_terminal := steps_or_not |}.
    - discriminate.
    - destruct 1; inversion 1; congruence.
    - destruct 1; inversion 1; reflexivity.
  Defined.
End Machine.
