(** If the checker accepts, the two programs are related.

    The proof is one coinduction over all pairs. Within it, a pair may be assumed once both sides have stepped,
    and a later pair at once, by induction on their order. *)
From Lockstep Require Export RunsProof.

Local Opaque recurse.

Lemma pairs_at_sound {K : keys} pairs n entry :
  In entry (pairs_at (index_by Left pairs) n) -> In entry pairs /\ on_left (terms (snd entry)) = n.
Proof.
  induction pairs as [|first pairs IH]; unfold pairs_at at 1; cbn [index_by fold_right on].
  - now rewrite PositiveMap.gempty.
  - destruct (Pos.eq_dec n (on_left (terms (snd first)))) as [->|].
    + rewrite PositiveMap.gss. intros [-> | []%IH]; cbn; auto.
    + rewrite PositiveMap.gso by assumption. intros []%IH. cbn. auto.
Qed.

Section Soundness.
  Context {K : keys} (programs : both program) (p : relation) (pairs : list (positive * paired)) (keeps_types : bool).
  Let idx := Both (index_by Left pairs) (index_by Right pairs).
  Notation g side := (on side programs).
  Notation striding := (striding (g Left) (g Right) p).
  Notation on_path := (on_path programs).
  Notation halted := (halted programs).
  Implicit Types (c : both (world * variables * point)) (r : run) (w : goal) (guarded : bool) (F : valuation -> Prop).

  (** The configurations that run silently into a pair whose equalities hold. *)
  Definition into_pair (a b : world * variables * point) :=
    exists id pairing r, In (id, pairing) pairs /\ Forall (satisfies (now r) (stores r)) (equalities pairing) /\
      strides (g Left) a (state_at r (terms pairing) Left) /\ strides (g Right) b (state_at r (terms pairing) Right).

  Definition holds_from R (start : both point) qs :=
    forall r, Forall (satisfies (now r) (stores r)) qs ->
    striding R (state_at r start Left) (state_at r start Right).

  Section Pair.
    Variables (R : world * variables * point -> world * variables * point -> Prop) (under_proof : N).
    Hypothesis coinduction_hypothesis : forall a b, into_pair a b -> R a b.
    Hypothesis later_pairs :
      forall id pairing, In (id, pairing) pairs -> (under_proof < Npos id)%N ->
      holds_from R (terms pairing) (equalities pairing).

    Definition concluded guarded c :=
      striding R (on_left c) (on_right c) \/ guarded = true /\ R (on_left c) (on_right c).

    (** Where failures agree, a failure settles the matter, so one may assume that there was none. *)
    Lemma failures_agree_rule {guarded c r w F rest} :
      on_path guarded c r w F -> accepted (failures_agree p w rest) = true ->
      (fine r = Both true true -> accepted (rest tt) = true -> concluded guarded c) -> concluded guarded c.
    Proof.
      unfold failures_agree. intros [H Tracks]. destruct (may_fail_alone _ _) eqn:Agree; [discriminate|]. intros ? Rest.
      destruct (failures_agree_sound H Agree) as [ToLeft ToRight]. generalize (Tracks Left) (Tracks Right).
      unfold tracks.
      destruct (fine r) as [[] right_is_fine]; cbn [on on_left on_right] in *.
      - destruct right_is_fine; [auto | now discriminate ToLeft].
      - intros Stuck Stuck'. left. apply striding_stuck; [exact Stuck|]. intros Bisim. now rewrite ToRight in Stuck'.
    Qed.

    Lemma application_sound guarded c r w F id pairing :
      on_path guarded c r w F -> pair_at idx (at_point w) = Some (id, pairing) ->
      accepted (application_rule p keeps_types under_proof w id pairing) = true -> concluded guarded c.
    Proof.
      intros Path [[Member Hl]%pairs_at_sound Hr%Pos.eqb_eq]%find_some. unfold application_rule. cbn in Hl, Hr.
      destruct (_ && negb (on Left _)) eqn:MovedLeft; [discriminate|].
      destruct (_ && negb (on Right _)) eqn:MovedRight; [discriminate|].
      intros Accept. apply (failures_agree_rule Path Accept). intros Fine. clear Accept.
      destruct (all_hold _ _ _) eqn:Holds; [intros _ | discriminate]. destruct Path as [H Tracks].
      apply (all_hold_sound _ _ _ _ _ Fine H) in Holds. generalize (Tracks Left) (Tracks Right). unfold tracks.
      replace (at_point w) with (terms pairing) by (destruct (terms pairing), (at_point w); cbn in *; congruence).
      rewrite Fine. intros [Sl Pl] [Sr Pr]. destruct (N.leb_spec (Npos id) under_proof) as [_ | Later].
      - apply negb_false_iff in MovedLeft, MovedRight.
        assert (R (on_left c) (on_right c)) by (apply coinduction_hypothesis; now exists id, pairing, r).
        destruct (Pl MovedLeft) as [|Pl'], (Pr MovedRight) as [|Pr']; try now right.
        left. apply striding_fold, (StrideSilent _ _ _ _ _ _ _ _ Pl' Pr'). left. apply coinduction_hypothesis.
        exists id, pairing, r. auto using strides_refl.
      - left. apply (striding_expansion _ _ _ _ _ _ _ _ Sl Sr), (later_pairs _ _ Member Later _ Holds).
    Qed.

    Definition proves (follow : goal -> verdict) :=
      forall guarded c r w F, on_path guarded c r w F -> accepted (follow w) = true -> concluded guarded c.

    Section Rules.
      Variable follow : goal -> verdict.
      Hypothesis follow_proves : proves follow.

      (** Both sides have stopped, at operands with the values [vs]. *)
      Variables (guarded : bool) (c : both (world * variables * point)) (r : run) (w : goal) (F : valuation -> Prop).
      Variables (results : both (option progress)) (vs : both (list Z)).
      Hypothesis Path : on_path guarded c r w F.
      Hypothesis Halted : forall side, halted c r w side (on side results) (on side vs).
      Hypothesis Shown : forall side ρ, F ρ -> shows ρ (on side results) (on side vs).

      Let questions :=
        Both (question_of programs w Left (on_left results)) (question_of programs w Right (on_right results)).

      Lemma question_sound side s switch :
        on side questions = Some (s, switch) ->
        on side results = Some (Undecided s) /\
        forall switch', switch = Some switch' -> exists ts, node_of programs w side =
          NSwitch ts (fst switch') (snd switch').
      Proof.
        replace (on side questions) with (question_of programs w side (on side results)) by now destruct side.
        destruct (on side results) as [[]|]; intros [= -> <-]. split; [reflexivity|].
        destruct (node_of programs w side); intros ? [= <-]. cbn. eauto.
      Qed.

      Lemma sim_cond_sound cases :
        split (known w) questions = Some cases ->
        forall budget, accepted (sim_cond_rule idx follow w cases budget) = true -> concluded guarded c.
      Proof.
        intros Split. destruct Path as [H Tracks].
        apply (split_sound _ _ _ _ (Both (hd 0%Z (on_left vs)) (hd 0%Z (on_right vs))) H) in Split.
        2: { intros side s ? ρ [Result _]%question_sound Shows%(Shown side). rewrite Result in Shows. now destruct side.
        }
        induction Split as [[d arms] ? [True Arms] | [] ? _ IH]; intros budget; cbn [sim_cond_rule];
          (destruct (follow _) eqn:First; [|discriminate]); [intros _ | apply IH].
        apply (f_equal accepted) in First. revert First. apply (follow_proves _ _ r _ F).
        assert (Take : forall side w', on side (at_point w') = on side (at_point w) ->
                  on_path guarded c r w' F -> on_path guarded c r (take_arm idx arms side w') F).
        { intros side w' Same [H' Tracks']. unfold take_arm. destruct (on side arms) as [n|] eqn:Arm; [|now split].
          destruct (Arms _ _ Arm) as (s & switch & [Result Node]%question_sound & <-).
          destruct (Node _ eq_refl) as [ts Is].
          split; [exact H'|]. rewrite <- (with_same_store r side).
          apply tracks_arrive with (on side vs); [exact Tracks' | |].
          - generalize (Halted side). rewrite Result. unfold RunsProof.halted, values_of. now rewrite Same.
          - unfold node_of in *. rewrite Same, Is. now destruct side. }
        apply Take, Take; [unfold take_arm; now destruct (on Left arms) | reflexivity|].
        split; [now apply decide_sound | exact Tracks].
      Qed.

      (** Two sides that are ready, with equal operands and no failure, have got there with the same values. *)
      Lemma ready_together xs ys :
        results = Both (Some (Ready xs)) (Some (Ready ys)) -> all_equal (known w) xs ys = true ->
        fine r = Both true true ->
        forall side, strides (g side) (on side c) (state_at r (at_point w) side) /\ values_of programs r w side =
          Some (on_left vs).
      Proof.
        intros Results Equal Fine side. destruct Path as [H Tracks].
        assert (on_left vs = on_right vs).
        { apply (describes_conclude _ H). intros ρ Holds HF. generalize (Shown Left _ HF) (Shown Right _ HF).
          rewrite Results. cbn. intros <- <-. exact (all_equal_sound Holds _ _ Equal). }
        generalize (Tracks side) (Halted side). unfold tracks, RunsProof.halted. rewrite Results, Fine.
        destruct side; cbn [on on_left on_right]; intuition congruence.
      Qed.

      Lemma synchronise_sound xs ys :
        results = Both (Some (Ready xs)) (Some (Ready ys)) ->
        accepted (synchronise programs p idx follow w xs ys) = true -> concluded guarded c.
      Proof.
        intros Results. unfold synchronise, sim_let_call_rule, bisim_term_rule.
        destruct (node_of programs w Left) as [| x a ? s | | | |] eqn:Nl; try discriminate;
          destruct (node_of programs w Right) as [| y b ? t | | | |] eqn:Nr; try discriminate;
          [destruct (action_eq a b) as [<-|]; [|discriminate]|];
          (destruct (all_equal _ _ _) eqn:Equal; [|discriminate]); intros Accept;
            apply (failures_agree_rule Path Accept);
          clear Accept; intros Fine Accept; destruct (ready_together _ _ Results Equal Fine Left) as [Sl Vl],
            (ready_together _ _ Results Equal Fine Right) as [Sr Vr];
          left; apply (striding_expansion _ _ _ _ _ _ _ _ Sl Sr).
        2: { apply striding_fold, StrideTerm with (Some (on_left vs)); [rewrite <- Vl | rewrite <- Vr];
               eapply terminates_comes_to, return_terminates; eassumption. }
        assert (After : forall reply (w' : world), can_follow a (on_left vs) (now r) w' ->
                  striding_or (g Left) (g Right) p R
                    (w', take_reply (on Left (stores r)) x reply, s) (w', take_reply (on Right (stores r)) y reply, t)).
        { intros reply w' Changes.
          set (c' := Both (w', take_reply (on Left (stores r)) x reply, s)
            (w', take_reply (on Right (stores r)) y reply, t)).
          enough (concluded true c') by (unfold concluded, striding_or in *; tauto).
          assert (Operands := Shown Left). rewrite Results in Operands.
          eapply follow_proves; [split | exact Accept];
            [exact (after_call_sound _ _ _ _ xs _ (Both x y) reply _ (proj1 Path) Operands Changes)|].
          unfold tracks. cbn [fine]. rewrite Fine. intros []; split; auto; apply strides_refl. }
        pose proof (fun l d => extern_moves _ _ _ _ _ _ _ _ _ l d Vl Nl) as Ml.
        pose proof (fun l d => extern_moves _ _ _ _ _ _ _ _ _ l d Vr Nr) as Mr.
        destruct (something_follows a (on_left vs) (now r)) as [some ?].
        eapply striding_fold, StrideExtern; try apply strides_refl.
        1, 2: do 2 eexists; apply Ml || apply Mr; now exists [], some.
        split; intros l d Move; [apply Ml in Move | apply Mr in Move]; destruct Move as (reply & w' & ? & -> & ->);
          (eexists; split; [|now apply After]); [apply Mr | apply Ml]; eauto.
      Qed.

      Lemma choose_rule_sound :
        accepted (choose_rule programs p idx keeps_types under_proof follow w (on_left results) (on_right results)) =
          true ->
        concluded guarded c.
      Proof.
        assert (Release : forall side, accepted (follow (release w side)) = true -> concluded guarded c).
        { intros side. now apply (follow_proves guarded c r _ F). }
        unfold choose_rule. fold questions. destruct (split _ questions) eqn:Split; [now apply sim_cond_sound|].
        generalize synchronise_sound (Halted Left) (Halted Right). clear Split. clearbody questions. clear Halted Shown.
        destruct results as [[[]|] [[]|]]; cbn [on_left on_right on]; intros Synchronise Hl Hr;
          try solve [discriminate | apply Release].
        - now apply Synchronise.
        - left. exact (striding_stuck _ _ _ _ _ _ Hl (fun _ => Hr)).
        - destruct (pair_at _ _) as [[id pairing]|] eqn:Found; [|apply Release]. eapply application_sound; eassumption.
      Qed.
    End Rules.

    Lemma follow_once_sound follow :
      proves follow -> proves (follow_once programs p idx keeps_types under_proof follow).
    Proof.
      intros Follow guarded c r w F Path. unfold follow_once.
      destruct (run_side _ _ Left _ w) as [[w1 l]|] eqn:RunLeft; [|discriminate].
      destruct (run_side_sound _ _ _ _ _ _ _ _ _ _ _ Path RunLeft) as (r1 & vs & Path1 & Hl & _).
      destruct (sim_error_applies p l) eqn:Error.
      - intros _. left. unfold sim_error_applies in Error. destruct p, l as [[]|]; try discriminate.
        now apply striding_stuck.
      - destruct (run_side _ _ Right _ w1) as [[w2 l']|] eqn:RunRight; [|discriminate].
        destruct (run_side_sound _ _ _ _ _ _ _ _ _ _ _ Path1 RunRight) as (r2 & us & Path2 & Hr & Keeps).
        apply Keeps in Hl. destruct (store_elimination _ _ _ w2 l l') as [w3|] eqn:Past.
        + assert (exists r3, on_path guarded c r3 w3 (fun _ => True)) as [r3 Path3]; [|exact (Follow _ _ _ _ _ Path3)].
          unfold store_elimination in Past.
          destruct (match l with Some (Ready _) => _ | _ => false end); [discriminate|].
          destruct (past_store _ _ _ Left l) eqn:First; cbn [or_else] in Past; [rewrite Past in First|];
            [eapply (past_store_sound _ _ _ _ _ _ _ Left) | eapply (past_store_sound _ _ _ _ _ _ _ Right)];
            try eassumption; cbv beta; tauto.
        + apply (choose_rule_sound _ Follow _ _ _ _ _ (Both l l') (Both vs us) Path2); intros [];
            cbn [on on_left on_right]; tauto.
    Qed.

    Lemma check_from_sound start waits qs budget :
      accepted (check_from programs p idx keeps_types under_proof start waits qs budget) = true ->
        holds_from R start qs.
    Proof.
      intros Accept r Holds.
      assert (Proves : proves (recurse (follow_once programs p idx keeps_types under_proof) (Rejected OutOfBudget))).
      { apply recurse_invariant; [discriminate | apply follow_once_sound]. }
      enough (concluded false (Both (state_at r start Left) (state_at r start Right))) as [|[]] by easy.
      eapply (Proves _ _ (Run (now r) (stores r) (Both true true))); [split | exact Accept].
      - apply assume_all_sound; [reflexivity | exact Holds | apply blank_sound].
      - intros []; (split; [apply strides_refl | discriminate]).
    Qed.
  End Pair.

  Lemma check_pairs_each some : forall budget id pairing,
    accepted (check_pairs programs p idx keeps_types some budget) = true -> In (id, pairing) some ->
    exists waits budget,
      accepted (check_from programs p idx keeps_types (Npos id) (terms pairing) waits (equalities pairing) budget) =
        true.
  Proof.
    induction some as [|[id' pairing'] some IH]; intros budget id pairing; cbn [check_pairs In]; [easy|].
    destruct (check_from _ _ _ _ _ _ _ _ budget) eqn:First; [|discriminate].
    intros Rest [[= -> ->]|]; [exists (waits_if_held pairing), budget; now rewrite First | eauto].
  Qed.

  Lemma all_pairs_hold (R : world * variables * point -> world * variables * point -> Prop) budget :
    (forall a b, into_pair a b -> R a b) -> accepted (check_pairs programs p idx keeps_types pairs budget) = true ->
    forall id pairing, In (id, pairing) pairs -> holds_from R (terms pairing) (equalities pairing).
  Proof.
    intros Assumed Accept. apply later_first. intros id pairing Member Later.
    destruct (check_pairs_each _ _ _ _ Accept Member) as (? & ? & Checked). revert Checked. now apply check_from_sound.
  Qed.

  Lemma check_all_sound inputs budget r :
    accepted (check_all programs p idx keeps_types inputs pairs budget) = true ->
    Forall (satisfies (now r) (stores r)) inputs ->
    related_but_for_stores (g Left) (g Right) p (state_at r (roots programs) Left)
      (state_at r (roots programs) Right).
  Proof.
    unfold check_all. destruct (check_from _ _ _ _ _ _ _ _ _) eqn:Roots; [|discriminate]. intros Accept Inputs.
    apply (striding_coinduction _ _ _ (fun a b => into_pair a b \/
      a = state_at r (roots programs) Left /\ b = state_at r (roots programs) Right)); [|now right].
    intros R Assumed. assert (Into : forall a b, into_pair a b -> R a b) by auto.
    pose proof (all_pairs_hold R _ Into Accept) as Pairs.
    intros a b [(id & pairing & r' & Member & Holds & Sl & Sr) | [-> ->]].
    - apply (striding_expansion _ _ _ _ _ _ _ _ Sl Sr), (Pairs _ _ Member _ Holds).
    - apply (f_equal accepted), (check_from_sound R) in Roots; eauto.
  Qed.
End Soundness.

Theorem check_sound {K : keys} g g' inputs p proof (w : world) E E' :
  accepted (check (Both g g') inputs p proof) = true -> Forall (satisfies w (Both E E')) inputs ->
  related_but_for_stores g g' p (w, E, root g) (w, E', root g').
Proof. apply (check_all_sound (Both g g') p _ _ inputs _ (Run w (Both E E') (Both true true))). Qed.
