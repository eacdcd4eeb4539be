(** (Bi)similarity, where a side may also leave out a store that makes no difference.

    A store is a system call, so programs that differ in their stores are not related in the paper's sense. The
    module rule shows that instances are, whose stores are silent. *)
From Lockstep Require Export Similarity Programs.

Section Strides.
  Context {K : keys} (g : program).
  Implicit Types c d e : world * variables * point.

  (** The term at [n] stores [x] at [p], and goes on at [next]. *)
  Definition at_store w E n p x next :=
    exists a ts vs, node_at g n = NExtern [] a ts next /\ values_at g w E n = Some vs /\ store_of a vs = Some (p, x).

  Inductive needless : world * variables * point -> world * variables * point -> Prop :=
  | Repeated w E n p x next : at_store w E n p x next -> has w p x -> needless (w, E, n) (w, E, next)
  (** The steps in between see the store. *)
  | Overwritten w E n p x next E' n' y next' :
      at_store w E n p x next -> star (machine g) (after_store w p x, E, next) (after_store w p x, E', n') ->
      at_store w E' n' p y next' -> needless (w, E, n) (w, E', n').

  Inductive strides : world * variables * point -> world * variables * point -> Prop :=
  | strides_refl c : strides c c
  | strides_silent c d e : moves g c None d -> strides d e -> strides c e
  | strides_past c d e : needless c d -> strides d e -> strides c e.

  (** Leaving out a store is no progress: a loop of stores may trap, where a silent loop does not. *)
  Definition progresses c e := exists d d', strides c d /\ moves g d None d' /\ strides d' e.

  Definition comes_to c result := exists d, strides c d /\ terminates (machine g) d result.

  Lemma strides_trans c d e : strides c d -> strides d e -> strides c e.
  Proof. induction 1; eauto using strides. Qed.

  Lemma star_strides c d : star (machine g) c d -> strides c d.
  Proof. induction 1; eauto using strides. Qed.

  Lemma progresses_strides c e : progresses c e -> strides c e.
  Proof. intros (d & d' & ? & ? & ?). eauto using strides_trans, strides_silent. Qed.

  Lemma strides_progresses c d e : strides c d -> progresses d e -> progresses c e.
  Proof. intros ? (x & x' & ? & ?). exists x, x'. eauto using strides_trans. Qed.

  Lemma strides_comes_to c d result : strides c d -> comes_to d result -> comes_to c result.
  Proof. intros ? (e & ? & ?). exists e. eauto using strides_trans. Qed.

  Lemma plus_progresses c e : plus (machine g) c e -> progresses c e.
  Proof. intros (d & ? & ?). exists c, d. auto using strides_refl, star_strides. Qed.

  Lemma terminates_comes_to c result : terminates (machine g) c result -> comes_to c result.
  Proof. exists c. auto using strides_refl. Qed.

  Lemma store_is_not_silent w E n p x next d : at_store w E n p x next -> ~ moves g (w, E, n) None d.
  Proof. intros (a & ts & vs & Node & _). inversion 1. subst. now rewrite Node in *. Qed.

  Lemma strides_after_step c d : strides c d -> forall c', moves g c None c' -> d = c \/ strides c' d.
  Proof.
    destruct 1 as [|c c1 e Other | c c1 e Needless]; intros c' Move; [now left | right|].
    - now rewrite (action_deterministic _ _ (machine g) _ _ _ _ Move Other).
    - exfalso. destruct Needless; eapply store_is_not_silent; [|exact Move| |exact Move]; eassumption.
  Qed.

  Lemma progresses_after_step c c' e : moves g c None c' -> progresses c e -> strides c' e.
  Proof.
    intros Move (d & d' & Before & Step & After). destruct (strides_after_step _ _ Before _ Move) as [->|].
    - now rewrite (action_deterministic _ _ (machine g) _ _ _ _ Move Step).
    - eauto using strides_trans, strides_silent.
  Qed.

  Lemma comes_to_after_step c c' result : moves g c None c' -> comes_to c result -> comes_to c' result.
  Proof.
    intros Move (d & Before & Ends). destruct (strides_after_step _ _ Before _ Move) as [->|]; [|now exists d].
    exact (terminates_comes_to _ _ (step_terminates (machine g) _ _ _ Move Ends)).
  Qed.

  Lemma ready_after_step c c' d : moves g c None c' -> strides c d -> ready (machine g) d -> strides c' d.
  Proof.
    intros Move Before Ready. destruct (strides_after_step _ _ Before _ Move) as [->|]; [|assumption].
    destruct (ready_stable _ _ Ready _ Move).
  Qed.

  Definition has_no_stores := forall n results a ts next, node_at g n = NExtern results a ts next -> stored a = None.

  Lemma strides_star c d : has_no_stores -> strides c d -> star (machine g) c d.
  Proof.
    intros Plain. induction 1 as [| | ? ? ? Needless]; [apply star_refl | eapply star_step; eassumption | exfalso].
    destruct Needless as [? ? ? ? ? ? Store | ? ? ? ? ? ? ? ? ? ? Store];
      destruct Store as (a & ? & ? & Node%Plain & _ & Store); now rewrite no_store in Store.
  Qed.
End Strides.

Section Relation.
  Context {K : keys} (g g' : program) (p : relation).
  Notation configurations := (world * variables * point -> world * variables * point -> Prop).
  Implicit Types (R : configurations) (a b : world * variables * point).

  (** The paper's generating function, with [strides] for silent steps. *)
  Inductive generate_strides R a b : Prop :=
  | StrideSilent a' b' : progresses g a a' -> progresses g' b b' -> R a' b' -> generate_strides R a b
  | StrideTerm result : comes_to g a result -> comes_to g' b result -> generate_strides R a b
  | StrideExtern a' b' :
      strides g a a' -> strides g' b b' -> ready (machine g) a' -> ready (machine g') b' ->
      matched (machine g) (machine g') R a' b' -> generate_strides R a b
  | StrideError : p = Sim -> comes_to g a None -> generate_strides R a b.

  Definition related_but_for_stores a b := exists R, R a b /\ forall a b, R a b -> generate_strides R a b.

  Lemma strides_monotone : monotone (X := relations (machine g) (machine g')) generate_strides.
  Proof.
    intros R R' H a b []; [eapply StrideSilent | eapply StrideTerm | eapply StrideExtern | apply StrideError]; eauto.
    eapply matched_monotone; [exact H | assumption].
  Qed.

  Lemma generate_strides_expansion R a b a' b' :
    strides g a a' -> strides g' b b' -> generate_strides R a' b' -> generate_strides R a b.
  Proof.
    intros Sa Sb [x y | result | x y |];
      [apply StrideSilent with x y | apply StrideTerm with result | apply StrideExtern with x y | apply StrideError];
      eauto using strides_progresses, strides_comes_to, strides_trans.
  Qed.

  Lemma but_for_stores_unfold a b : related_but_for_stores a b -> generate_strides related_but_for_stores a b.
  Proof. intros (R & H & Closed). apply (strides_monotone R); [|auto]. intros x y ?. now exists R. Qed.

  Lemma but_for_stores_fold a b : generate_strides related_but_for_stores a b -> related_but_for_stores a b.
  Proof.
    exists (generate_strides related_but_for_stores). split; [assumption|].
    apply (strides_monotone related_but_for_stores). exact but_for_stores_unfold.
  Qed.

  Lemma but_for_stores_step a b a' b' :
    moves g a None a' -> moves g' b None b' -> related_but_for_stores a b -> related_but_for_stores a' b'.
  Proof.
    intros Ma Mb [x y | result | x y |]%but_for_stores_unfold; apply but_for_stores_fold;
      [apply generate_strides_expansion with x y | apply StrideTerm with result | apply StrideExtern with x y
       | apply StrideError];
      eauto using progresses_after_step, comes_to_after_step, ready_after_step, but_for_stores_unfold.
  Qed.

  Lemma related_but_for_no_store a b : related (machine g) (machine g') p a b -> related_but_for_stores a b.
  Proof.
    exists (related (machine g) (machine g') p). split; [assumption|].
    intros ? ? [x y | result | x y |]%related_unfold;
      [apply StrideSilent with x y | apply StrideTerm with result | apply StrideExtern with x y | apply StrideError];
      auto using plus_progresses, terminates_comes_to, star_strides.
  Qed.

  Lemma related_without_stores a b :
    has_no_stores g -> has_no_stores g' -> related_but_for_stores a b -> related (machine g) (machine g') p a b.
  Proof.
    intros Plain Plain' (R & H & Closed). revert a b H. apply (related_coinduction (machine g) (machine g')).
    assert (Plus : forall g c e, has_no_stores g -> progresses g c e -> plus (machine g) c e).
    { intros ? c e ? (d & d' & ? & ? & ?). apply star_plus with d; [|exists d']; auto using strides_star. }
    assert (Ends : forall g c result, has_no_stores g -> comes_to g c result -> terminates (machine g) c result).
    { intros ? c result ? (d & ? & ?). apply star_terminates with d; auto using strides_star. }
    intros ? ? [x y | result | x y |]%Closed;
      [apply GenerateSilent with x y | apply GenerateTerm with result | apply GenerateExtern with x y
       | apply GenerateError]; auto using strides_star.
  Qed.

  (** * As a parameterised greatest fixed point, for the checker's proof *)

  Definition striding R : configurations := G (X := relations (machine g) (machine g')) generate_strides R.
  Definition striding_or R a b := R a b \/ striding R a b.

  Lemma striding_unfold R a b : striding R a b -> generate_strides (striding_or R) a b.
  Proof. apply (unfold _ strides_monotone R). Qed.

  Lemma striding_fold R a b : generate_strides (striding_or R) a b -> striding R a b.
  Proof. apply (unfold _ strides_monotone R). Qed.

  Lemma striding_expansion R a b a' b' : strides g a a' -> strides g' b b' -> striding R a' b' -> striding R a b.
  Proof. eauto using striding_fold, generate_strides_expansion, striding_unfold. Qed.

  Lemma striding_stuck R a b : comes_to g a None -> (p = Bisim -> comes_to g' b None) -> striding R a b.
  Proof.
    intros Left Right. apply striding_fold. assert (p = Bisim \/ p = Sim) as [|] by (destruct p; auto);
      [apply StrideTerm with None | apply StrideError]; auto.
  Qed.

  Lemma striding_coinduction R :
    (forall R', (forall a b, R a b -> R' a b) -> forall a b, R a b -> striding R' a b) ->
    forall a b, R a b -> related_but_for_stores a b.
  Proof.
    intros H a b Start. exists (striding (fun _ _ => False)). split.
    - apply (coinduction _ strides_monotone (fun _ _ => False) R); [|exact Start]. intros R' _. exact (H R').
    - intros x y Step%striding_unfold. revert Step. apply strides_monotone. now intros ? ? [[]|].
  Qed.
End Relation.
