(** Internally deterministic reduction systems. *)

(** A transition's label is [Some] visible event, or [None] for the silent one.
    [step_or_terminal] is an instance of excluded middle. Asking each system for it keeps the
    development free of axioms. *)
Record idrs (event value : Type) := {
  state :> Type;
  step : state -> option event -> state -> Prop;
  result : state -> option value;
  result_terminal : forall a v, result a = Some v -> forall l b, ~ step a l b;
  action_deterministic : forall a l b c, step a l b -> step a l c -> b = c;
  silent_deterministic : forall a l b c, step a l b -> step a None c -> l = None;
  step_or_terminal : forall a, (exists l b, step a l b) \/ (forall l b, ~ step a l b)
}.
Arguments step {_ _} _.
Arguments result {_ _} _.

Section Reduction.
  Context {event value : Type} (S : idrs event value).
  Implicit Types a b c : S.

  Inductive star : S -> S -> Prop :=
  | star_refl a : star a a
  | star_step a b c : step S a None b -> star b c -> star a c.

  Definition plus a c := exists b, step S a None b /\ star b c.
  Definition terminal a := forall l b, ~ step S a l b.
  Definition ready a := exists e b, step S a (Some e) b.
  Definition terminates a w := exists b, star a b /\ terminal b /\ result S b = w.

  (** Takes no silent step: it is terminal or ready. *)
  Definition stable a := forall b, ~ step S a None b.

  Lemma star_one a b : step S a None b -> star a b.
  Proof. eauto using star. Qed.

  Lemma plus_one a b : step S a None b -> plus a b.
  Proof. exists b. auto using star_refl. Qed.

  Lemma star_trans a b c : star a b -> star b c -> star a c.
  Proof. induction 1; eauto using star. Qed.

  Lemma plus_star a b : plus a b -> star a b.
  Proof. intros (c & ? & ?). eauto using star. Qed.

  Lemma star_plus a b c : star a b -> plus b c -> plus a c.
  Proof. destruct 1; auto. intros. eexists. eauto using star_trans, plus_star. Qed.

  Lemma terminal_terminates a : terminal a -> terminates a (result S a).
  Proof. exists a. auto using star_refl. Qed.

  Lemma star_terminates a b w : star a b -> terminates b w -> terminates a w.
  Proof. intros ? (c & ? & ?). exists c. eauto using star_trans. Qed.

  Lemma terminal_stable a : terminal a -> stable a.
  Proof. intros H b. apply H. Qed.

  Lemma ready_stable a : ready a -> stable a.
  Proof. intros (e & b & H) c Hc. discriminate (silent_deterministic _ _ _ _ _ _ _ H Hc). Qed.

  Lemma ready_not_terminal a : ready a -> ~ terminal a.
  Proof. intros (e & b & H) T. exact (T _ _ H). Qed.

  Lemma stable_star a b : stable a -> star a b -> b = a.
  Proof. intros H Hab. destruct Hab; firstorder. Qed.

  Lemma stable_plus a b : stable a -> ~ plus a b.
  Proof. firstorder. Qed.

  Lemma stable_terminates a w : stable a -> terminates a w -> terminal a /\ result S a = w.
  Proof. intros H (b & Hb & ?). now rewrite <- (stable_star _ _ H Hb). Qed.

  Lemma step_plus a b c : step S a None b -> plus a c -> star b c.
  Proof. intros H (d & Hd & ?). now rewrite (action_deterministic _ _ _ _ _ _ _ H Hd). Qed.

  Lemma step_stable a b c : step S a None b -> star a c -> stable c -> star b c.
  Proof.
    intros H Hac Hc. destruct Hac; [now apply Hc in H|]. eapply step_plus; [exact H|]. eexists; eauto.
  Qed.

  Lemma step_terminates a b w : step S a None b -> terminates a w -> terminates b w.
  Proof. intros H (c & ? & ? & ?). exists c. eauto using step_stable, terminal_stable. Qed.
End Reduction.

Create HintDb idrs.
#[export] Hint Resolve star_refl plus_one plus_star : idrs.
