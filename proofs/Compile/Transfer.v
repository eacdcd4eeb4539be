(** Related instances answer a call in related ways. *)
From Lockstep Require Import Int32 Semantics Preorder.
From Lockstep Require Export Calling.

Lemma leads_related {event value} (A B : idrs event value) p a es a' :
  leads A a es a' -> forall b, related A B p a b -> exists b', leads B b es b' /\ related A B p a' b'.
Proof.
  induction 1 as [|a a1 e a2 es a' Star Step _ IH]; intros b Related; [eauto using LeadsHere, LeadsOn|].
  apply (related_reduction_closed _ _ _ _ _ _ _ Star (star_refl _ _)) in Related.
  destruct (ready_forward _ _ _ _ _ Related) as (b1 & ? & _ & Forth & _); [now exists e, a2|].
  destruct (Forth _ _ Step) as (b2 & ? & (b' & ? & ?)%IH). eauto using LeadsHere, LeadsOn.
Qed.

Section Silent.
  Variables (outside : setting) (m : module) (α : allocation).
  Notation whole := (instance outside m α).
  Notation call := (served outside m α).

  Lemma star_served a b : star whole a b -> star call a b.
  Proof. induction 1; econstructor; [apply ServeRun|]; eassumption. Qed.

  Lemma plus_served a b : plus whole a b -> plus call a b.
  Proof. intros (c & ? & ?). exists c. split; [now apply ServeRun | now apply star_served]. Qed.

  Lemma terminates_served a w : terminates whole a w -> terminates call a None.
  Proof.
    intros (b & Star%star_served & Terminal & _). exists b. split; [exact Star|].
    destruct b; [edestruct Terminal; constructor .. | |].
    - edestruct Terminal. apply (StepInvoke _ _ _ _ _ 0%Z (Arrow [] []) []).
    - split; [|reflexivity]. inversion 1. eapply Terminal. eassumption.
  Qed.

  Lemma hosting_ready σ s : ready whole (Hosting σ s).
  Proof. do 2 eexists. apply (StepInvoke _ _ _ _ _ 0%Z (Arrow [] []) []). Qed.
End Silent.

(** One half of the matching, for any two instances. *)
Section Follow.
  Variables (outside : setting) (m m' : module) (α α' : allocation) (R : configuration -> configuration -> Prop).

  Definition follows a b :=
    forall l a', steps outside m α a l a' -> exists b', steps outside m' α' b l b' /\ R a' b'.

  Lemma follows_number a b v : follows a b -> returned_number a = Some v -> returned_number b = Some v.
  Proof.
    intros Follows. destruct a as [| σ what s | |]; try discriminate.
    destruct (Follows _ _ (StepHear _ _ _ _ _ _)) as (? & Step & _). now inversion Step.
  Qed.

  Lemma follows_served a b l a' :
    (forall σ s σ' s', R (Hosting σ s) (Hosting σ' s') -> follows (Hosting σ s) (Hosting σ' s')) ->
    follows a b -> serves outside m α a l a' -> exists b', serves outside m' α' b l b' /\ R a' b'.
  Proof.
    intros Hosts Follows Serves. destruct Serves as [? ? Step | ? ? ? ? ? ? ? Reply].
    - destruct (Follows _ _ Step) as (? & ? & ?). eauto using ServeRun.
    - destruct (Follows _ _ (StepHear _ _ _ _ _ _)) as (? & Step & Related). inversion Step; subst.
      destruct (Hosts _ _ _ _ Related _ _ Reply) as (? & ? & ?). eauto using ServeCall.
  Qed.
End Follow.

Section Transfer.
  Variables (outside : setting) (m m' : module) (α α' : allocation) (p : relation).
  Notation A := (instance outside m α).
  Notation B := (instance outside m' α').

  Lemma hosting_matched σ s σ' s' :
    related A B p (Hosting σ s) (Hosting σ' s') -> matched A B (related A B p) (Hosting σ s) (Hosting σ' s').
  Proof.
    intros Related. destruct (ready_forward _ _ _ _ _ Related (hosting_ready _ _ _ _ _)) as (b & Star & _ & Matched).
    now rewrite (stable_star _ _ _ (ready_stable _ _ (hosting_ready _ _ _ _ _)) Star) in Matched.
  Qed.

  Theorem served_related a b : related A B p a b -> related (served outside m α) (served outside m' α') p a b.
  Proof.
    apply (related_coinduction (served outside m α) (served outside m' α') p (related A B p)). clear a b.
    intros a b [a' b' ? ? ? | w ? ? | a' b' Sa%star_served Sb%star_served Ra _ [Forth Back] | ? ?]%(related_unfold A B).
    - apply GenerateSilent with a' b'; auto using plus_served.
    - apply GenerateTerm with None; eauto using terminates_served.
    - assert (Matched : matched (served outside m α) (served outside m' α') (related A B p) a' b').
      { split; intros l c.
        - apply follows_served; [|exact Forth]. intros ? ? ? ? [Hosts _]%hosting_matched. exact Hosts.
        - apply (follows_served _ _ _ _ _ (fun b a => related A B p a b)); [|exact Back].
          intros ? ? ? ? [_ Hosts]%hosting_matched. exact Hosts. }
      destruct (serves_or_not outside m α a') as [([e|] & c & Step) | Terminal].
      + destruct (proj1 Matched _ _ Step) as (d & ? & _).
        apply GenerateExtern with a' b'; auto; [now exists e, c | now exists e, d].
      + inversion Step. now destruct (ready_stable _ _ Ra c).
      + apply GenerateTerm with (returned_number a'); [now exists a' | exists b'].
        split; [exact Sb|]. split; [intros l d (c & Step & _)%(proj2 Matched); exact (Terminal _ _ Step)|]. cbn.
        destruct (returned_number a') eqn:Left; [exact (follows_number _ _ _ _ _ _ _ _ _ Forth Left)|].
        destruct (returned_number b') eqn:Right; [|reflexivity].
        now rewrite (follows_number _ _ _ _ _ (fun b a => related A B p a b) _ _ _ Back Right) in Left.
    - apply GenerateError; eauto using terminates_served.
  Qed.
End Transfer.
