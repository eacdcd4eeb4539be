(** The theorems on WebAssembly are not vacuous: some modules are related, and some are not. *)
From Lockstep Require Import ExportedModules.
Local Open Scope string_scope.

Definition defined t locals body := Function t (Defined (Code locals body)).
Definition log := Function (Arrow [I32] []) (Import (Name "env" "log" 0)).

(** * Related *)

(** Logs twice its argument, by way of a function that has a parameter too many. *)
Definition with_helper :=
  Module [log;
          defined (Arrow [I32; I64] [I32]) [] [LocalGet 0; LocalGet 0; Numeric Add W32];
          defined (Arrow [I32] []) [] [LocalGet 0; Const I64 7; Call (Direct 1); Call (Direct 0)]]
    [] [] [] [] [] [] [("run", (Functions, 2%N))] None.

Definition inlined :=
  Module [log; defined (Arrow [I32] []) [] [LocalGet 0; LocalGet 0; Numeric Add W32; Call (Direct 0)]]
    [] [] [] [] [] [] [("run", (Functions, 1%N))] None.

Example inlining_is_bisimilar : modules_related Bisim with_helper inlined.
Proof.
  pose (plain x := Signature x [Argument 0] [0]).
  run_module_rule (Certificate (Both (Numbering [[1; 3; 2]%positive]) by_index)
    [FunctionPair (Both (plain 2%N) (plain 1%N)) (BodyProof (Both (Plan [] [Site 1 3 (Unfolded 2)]) no_plan) [])]
      (BodyProof (Both no_plan no_plan) [])).
Qed.

Definition starting_with body :=
  Module [log; defined (Arrow [] []) [] body] [] [] [Global I32 true (Import (Name "env" "g" 0))] [] [] [] []
    (Some 1%N).

Definition dividing := starting_with [Const I32 1; GlobalGet 0; Numeric DivU W32; Drop; Const I32 0; Call (Direct 0)].
Definition not_dividing := starting_with [Const I32 0; Call (Direct 0)].

Example dropping_a_division_is_similar : modules_related Sim dividing not_dividing.
Proof.
  pose (start := Signature 1 [] [0]). pose (plan := Plan [AsItIs; AsPair 0] []).
  run_module_rule (Certificate (Both by_index by_index)
    [FunctionPair (Both start start) (BodyProof (Both plan plan) [])] (BodyProof (Both plan plan) [])).
Qed.

Definition with_memory body :=
  Module [log; defined (Arrow [] []) [] body] [] [Memory I32 (Import (Name "env" "memory" 0))]
    [Global I32 true (Defined [Const I32 8])] [] [] [] [] (Some 1%N).

Definition storing_twice :=
  with_memory [GlobalGet 0; Const I32 1; Store 4 0 0; GlobalGet 0; Const I32 2; Store 4 0 0;
               GlobalGet 0; Load I32 4 false 0 0; Call (Direct 0)].
Definition storing_once := with_memory [Const I32 8; Const I32 2; Store 4 0 0; Const I32 2; Call (Direct 0)].

(** It needs a claim that the global never changes, Store-Elimination, and a load that sees a store. *)
Example dropping_a_store_and_a_load_is_bisimilar : modules_related Bisim storing_twice storing_once.
Proof.
  pose (start := Signature 1 [] [0]). pose (plan := Plan [AsItIs; AsPair 0] []).
  run_module_rule_claiming (Claims [(1%positive, IsConstant 8)] []) (Certificate (Both by_index by_index)
    [FunctionPair (Both start start) (BodyProof (Both plan plan) [])] (BodyProof (Both plan plan) [])).
Qed.

(** * Not related *)

(** Some of a host's moves. *)
Inductive cue := Listen | Reply (outcome : list Z) | SetGlobal (value : Z).

Section Runs.
  Let outside := Setting (Constants (fun _ _ => None) (fun _ => 0%Z)) (fun _ => 1%positive) true.

  Fixpoint settle m α (fuel : nat) c :=
    match fuel, c with
    | S fuel, Running σ f waiting s => settle m α fuel (run_frame outside m α σ f waiting s)
    | _, _ => c
    end.

  Definition play c cue :=
    match c, cue with
    | Telling σ what s, Listen => Some (Hears what, Hosting σ s)
    | Hosting σ (waiting :: s), Reply outcome => Some (Replies 0 outcome, deliver σ outcome waiting s)
    | Hosting σ s, SetGlobal value =>
        let (a, c) :=
          (address_in Globals false 1, set_element (zeros 0 0) 0 value) in Some (Writes a c, Hosting (set_cell σ a c) s)
    | _, _ => None
    end.

  (** The last event of each of two runs with the same host. *)
  Fixpoint last_events m α m' α' c c' cue cues :=
    match play c cue, play c' cue, cues with
    | Some (e, _), Some (e', _), [] => Some (e, e')
    | Some (_, d), Some (_, d'), next :: cues => last_events m α m' α' (settle m α 50 d) (settle m' α' 50 d') next cues
    | _, _, _ => None
    end.

  Lemma settle_star m α fuel : forall c, star (instance outside m α) c (settle m α fuel c).
  Proof. induction fuel as [|fuel IH]; intros []; try apply star_refl. eapply star_step; [constructor | apply IH]. Qed.

  Lemma play_step m α c cue e d : play c cue = Some (e, d) -> steps outside m α c (Some e) d.
  Proof.
    destruct c as [| | ? [] |], cue; intros [= <- <-]; try (constructor; now left).
    now apply (StepReply _ _ _ _ (_ :: _) 0).
  Qed.

  Lemma plays_related m α m' α' c c' cue e e' d d' :
    related (instance outside m α) (instance outside m' α') Bisim c c' -> play c cue = Some (e, d) ->
    play c' cue = Some (e', d') ->
    e = e' /\ related (instance outside m α) (instance outside m' α') Bisim d d'.
  Proof.
    intros Alike Play Play'. pose proof (play_step m α _ _ _ _ Play) as Step.
    pose proof (play_step m' α' _ _ _ _ Play') as Step'.
    destruct (ready_forward _ _ _ _ _ Alike) as (c'' & Star & _ & Forth & _); [now exists e, d|].
    apply stable_star in Star as ->; [|apply ready_stable; now exists e', d'].
    destruct (Forth _ _ Step) as (d'' & Same & Next).
    assert (e = e') as <-.
    { destruct c as [| | ? [] |], cue; inversion Play; subst; destruct c' as [| | ? [] |]; inversion Play';
        now inversion Same. }
    now rewrite (action_deterministic _ _ (instance outside m' α') _ _ _ _ Step' Same).
  Qed.

  Lemma told_apart m m' cues e e' :
    (forall α α', last_events m α m' α' (initial m α) (initial m' α') (Reply []) cues = Some (e, e')) -> e <> e' ->
    ~ modules_related Bisim m m'.
  Proof.
    intros Last Different (α & α' & _ & _ & Alike). generalize (Alike (given outside) (link outside)) (Last α α').
    generalize (initial m α) (initial m' α') (Reply []). clear Last Alike.
    induction cues as [|next cues IH]; intros c c' cue Alike; cbn [last_events];
      destruct (play c cue) as [[]|] eqn:Play, (play c' cue) as [[]|] eqn:Play'; try discriminate;
      destruct (plays_related _ _ _ _ _ _ _ _ _ _ _ Alike Play Play') as [? Next]; [congruence|].
    apply IH. revert Next. apply related_reduction_closed; apply settle_star.
  Qed.
End Runs.

(** The left traps, as the host's global is zero. *)
Example dropping_a_division_is_not_bisimilar : ~ modules_related Bisim dividing not_dividing.
Proof. eapply told_apart with (cues := [Listen]); [intros; vm_compute; reflexivity | discriminate]. Qed.

Definition reading_first := starting_with [GlobalGet 0; Const I32 0; Call (Direct 0); Call (Direct 0)].
Definition reading_later := starting_with [Const I32 0; Call (Direct 0); GlobalGet 0; Call (Direct 0)].

(** The host changes its global during the first call. *)
Example a_read_cannot_pass_a_call : ~ modules_related Bisim reading_first reading_later.
Proof.
  eapply told_apart with (cues := [Listen; SetGlobal 5; Reply [0%Z]; Listen]);
    [intros; vm_compute; reflexivity | discriminate].
Qed.

(** A store that nothing reads can still trap, as the host's memory is empty. *)
Example dropping_the_last_store_is_not_bisimilar :
  ~ modules_related Bisim storing_once (with_memory [Const I32 2; Call (Direct 0)]).
Proof. eapply told_apart with (cues := [Listen]); [intros; vm_compute; reflexivity | discriminate]. Qed.
