(** If the claims hold, a module and its simplified twin are bisimilar, step for step. *)
From Lockstep Require Export ClaimsFrames RuleProof.

Lemma in_indexed {X} (xs : list X) x item : at_index xs x = Some item -> In (x, item) (indexed xs).
Proof.
  unfold at_index, indexed. replace x with (0 + N.of_nat (N.to_nat x))%N at 2 by lia. generalize (N.to_nat x) 0%N.
  induction xs as [|y xs IH]; intros [|i] first; try easy; cbn [nth_error indexed_from].
  - intros [= ->]. left. f_equal. lia.
  - right. replace (first + _)%N with (N.succ first + N.of_nat i)%N by lia. auto.
Qed.

Section Simplifying.
  Variables (m : module) (α : allocation) (claimed : claims).
  Notation m' := (simplified_module m α claimed).

  Lemma origins_simplified s : origins m' s = origins m s.
  Proof.
    destruct s; try reflexivity. cbn [origins functions simplified_module]. rewrite map_map.
    now apply map_ext; intros [? []].
  Qed.

  Lemma code_at_simplified x : code_at m' x = option_map (simplified_code m α claimed) (code_at m x).
  Proof.
    unfold code_at, at_index. cbn [functions simplified_module]. rewrite nth_error_map.
    now destruct (nth_error _ _) as [[? []]|].
  Qed.

  Lemma stays_simplified i : stays m α claimed i = true -> simplified m α claimed i = i.
  Proof.
    destruct i as [| | | | | | | | | | | | | | | | | | | [] ? | [] ? ? | | |]; try easy; cbn [stays simplified];
      unfold is_unclaimed; now destruct (claim_on _ _ _ _).
  Qed.

  Variable outside : setting.
  Notation place := (place outside m α).
  Notation caller_becomes := (@caller_becomes m α claimed (list Z)).

  Lemma place_simplified e : Machine.place outside m' α e = place e.
  Proof. destruct e; [|reflexivity]. unfold Machine.place, locate_any, locate. now rewrite origins_simplified. Qed.

  Definition claim_at (a : address) := match a with number~1~0~1~1 => claim_for claimed number | _ => None end%positive.

  Lemma claim_at_place e : claim_at (place e) = claim_on m α claimed e.
  Proof. unfold Machine.place, claim_on. now destruct (locate_any m α e) as [[] | [] |]. Qed.

  Lemma unclaimed_place e : is_unclaimed m α claimed e = true -> claim_at (place e) = None.
  Proof. rewrite claim_at_place. unfold is_unclaimed. now destruct (claim_on _ _ _ e). Qed.

  Definition store_becomes σ σ' := forall a,
    match claim_at a with
    | None => cell_at σ' a = cell_at σ a
    | Some (IsConstant z) => element (cell_at σ a) 0 = z
    | Some IsUnread => True
    end.

  Lemma same_cells σ σ' a : store_becomes σ σ' -> claim_at a = None -> cell_at σ' a = cell_at σ a.
  Proof. intros H Unclaimed. generalize (H a). now rewrite Unclaimed. Qed.

  Lemma store_becomes_set σ σ' a c :
    store_becomes σ σ' -> claim_at a = None -> store_becomes (set_cell σ a c) (set_cell σ' a c).
  Proof.
    intros H Unclaimed b. rewrite !cell_at_set. destruct (Pos.eq_dec b a) as [->|]; [now rewrite Unclaimed | apply H].
  Qed.

  Notation callers_become := (Forall2 caller_becomes).

  Inductive becomes : configuration -> configuration -> Prop :=
  | RunsSimplified σ σ' f f' waiting waiting' s s' :
      store_becomes σ σ' -> frame_becomes m α claimed f f' -> callers_become waiting waiting' ->
      Forall2 callers_become s s' -> becomes (Running σ f waiting s) (Running σ' f' waiting' s')
  | TellsSimplified σ σ' what s s' :
      store_becomes σ σ' -> Forall2 callers_become s s' -> becomes (Telling σ what s) (Telling σ' what s')
  | HostsSimplified σ σ' s s' :
    store_becomes σ σ' -> Forall2 callers_become s s' -> becomes (Hosting σ s) (Hosting σ' s')
  | HaltsSimplified : becomes Halted Halted.

  Hypothesis exports_unclaimed :
    forall export, In export (exports m) -> is_unclaimed m α claimed (Some (snd export)) = true.
  Hypothesis functions_respect : forall f, In f (indexed (functions m)) -> function_respects m α claimed f = true.
  Hypothesis referable_may_run : forall x, In x (referable m) -> may_run claimed x = true.
  Hypothesis same_referable : referable m' = referable m.

  Lemma first_frame_becomes t c arguments :
    forallb (respects m α claimed) (body c) = true ->
    frame_becomes m α claimed (first_frame t c arguments) (first_frame t (simplified_code m α claimed c) arguments).
  Proof. intros H. constructor; [split; [reflexivity|] | constructor]. cbn. now rewrite H. Qed.

  Section Transfers.
    Variables (σ σ' : store) (s s' : list callers).
    Hypotheses (Stores : store_becomes σ σ') (Suspended : Forall2 callers_become s s').

    Lemma trapped_becomes : becomes (trapped outside σ s) (trapped outside σ' s').
    Proof. unfold trapped. destruct (survives_traps outside); now constructor. Qed.

    Lemma deliver_becomes outcome waiting waiting' :
      callers_become waiting waiting' -> becomes (deliver σ outcome waiting s) (deliver σ' outcome waiting' s').
    Proof. intros []; constructor; auto. Qed.

    Lemma call_becomes x arguments waiting waiting' :
      may_run claimed x = true -> callers_become waiting waiting' ->
      becomes (call_function outside m α σ x arguments waiting s) (call_function outside m' α σ' x arguments waiting'
        s').
    Proof.
      intros Runs Waiting. unfold call_function. rewrite code_at_simplified, type_at_simplified, place_simplified.
      destruct (code_at m x) as [c|] eqn:Code; constructor; auto. apply first_frame_becomes. unfold code_at in Code.
      destruct (at_index _ x) as [[t []]|] eqn:Is; inversion Code; subst. apply in_indexed, functions_respect in Is.
      cbn in Is. now rewrite Runs in Is.
    Qed.

    Lemma reference_becomes reference t arguments waiting waiting' :
      callers_become waiting waiting' ->
      becomes (call_reference outside m α σ reference t arguments waiting s)
              (call_reference outside m' α σ' reference t arguments waiting' s').
    Proof.
      intros Waiting. unfold call_reference, function_at. rewrite same_referable.
      destruct (Z.eqb reference 0); [apply trapped_becomes|].
      destruct (find _ _) as [x|] eqn:Found; [|constructor; auto].
      apply find_some in Found as [? _]. rewrite type_at_simplified.
      destruct (function_type_eq _ t); auto using call_becomes, trapped_becomes.
    Qed.

    Lemma serve_becomes r operands next next' waiting waiting' :
      request_respects m α claimed r = true -> caller_becomes next next' -> callers_become waiting waiting' ->
      becomes (serve outside m α σ r operands next waiting s) (serve outside m' α σ' r operands next' waiting' s').
    Proof.
      intros Respects Next Waiting. destruct r as [c subject source | c tag | [x | table t]]; cbn [serve];
        rewrite ?place_simplified.
      - apply andb_prop in Respects as [?%unclaimed_place ?%unclaimed_place]. rewrite !(same_cells σ σ') by assumption.
        destruct (change _ _ _ _) as [[]|]; [constructor; auto using store_becomes_set | apply trapped_becomes].
      - rewrite (same_cells σ σ') by easy. change (payload m' tag) with (payload m tag).
        destruct (handle _ _ _ _ _) as [[]|]; [constructor; auto using store_becomes_set | apply trapped_becomes].
      - auto using call_becomes.
      - rewrite (same_cells σ σ'); [destruct (Z.ltb _ _);
          auto using reference_becomes, trapped_becomes | exact Stores|].
        rewrite claim_at_place. unfold claim_on, locate_any, locate. now destruct (at_index _ _) as [[]|].
    Qed.

    Lemma run_becomes f f' waiting waiting' :
      frame_becomes m α claimed f f' -> callers_become waiting waiting' ->
      becomes (run_frame outside m α σ f waiting s) (run_frame outside m' α σ' f' waiting' s').
    Proof.
      intros Move%next_move_becomes Waiting. unfold run_frame.
      destruct Move as [| ? subject ? ? ? Claim | | | | subject z ? ? ? Claim | subject ? ? ? ? Claim |];
        try rewrite <- claim_at_place in Claim;
          auto using RunsSimplified, serve_becomes, deliver_becomes, trapped_becomes.
      - rewrite place_simplified, (same_cells σ σ') by assumption.
        destruct (answer _ _ _ _ _); auto using RunsSimplified, trapped_becomes.
      - generalize (Stores (place subject)). rewrite Claim. cbn [answer]. intros ->. now constructor.
      - cbn [serve change]. constructor; auto. intros a. rewrite cell_at_set.
        destruct (Pos.eq_dec a _) as [->|]; [now rewrite Claim | apply Stores].
    Qed.
  End Transfers.

  Lemma exported_simplified : exported outside m' α = exported outside m α.
  Proof. apply map_ext. intros []. now rewrite place_simplified. Qed.

  Lemma reachable_unclaimed a : reachable outside m α a -> claim_at a = None.
  Proof.
    intros [Host | (? & <- & ([name e] & <- & ?%exports_unclaimed)%in_map_iff)%in_map_iff];
      [|now apply unclaimed_place].
    now destruct a as [[[|[]|]| |]| |].
  Qed.

  Lemma hosting_becomes σ σ' s s' :
    store_becomes σ σ' -> Forall2 callers_become s s' ->
    matched (instance outside m α) (instance outside m' α) becomes (Hosting σ s) (Hosting σ' s').
  Proof.
    intros Stores Suspended. assert (Ending := Forall2_without _ _ _ Suspended).
    assert (Reach : forall a, reachable outside m' α a <-> reachable outside m α a)
      by (intros; unfold reachable; now rewrite exported_simplified).
    assert (Seen := fun a H => same_cells σ σ' a Stores (reachable_unclaimed a H)).
    split; inversion 1 as [| | ? ? ? ? Listed | ? ? ? Reaches | ? ? ? ? Reaches | | ? ? call | ? ? call]; subst;
      try (specialize (Ending call); unfold callers in *;
           destruct (nth_error s call) eqn:?, (nth_error s' call) eqn:?; try easy; destruct Ending);
      try match goal with Same : Some _ = Some _ |- _ => injection Same as <- end.
    all: try (eexists; split; [apply StepFind; revert Listed;
      now rewrite exported_simplified | now apply HostsSimplified]).
    all: try (assert (Both : reachable outside m α a /\ reachable outside m' α a) by (generalize (Reach a); tauto);
              destruct Both as [Here There]).
    all: try (first [rewrite (Seen _ Here) | rewrite <- (Seen _ Here)]; eexists;
              split; [now apply StepRead | now apply HostsSimplified]).
    all: (eexists; split; [econstructor; eassumption|]);
      eauto using HostsSimplified, store_becomes_set, reachable_unclaimed, trapped_becomes, deliver_becomes,
        reference_becomes.
  Qed.

  Lemma becomes_related p c c' : becomes c c' -> related (instance outside m α) (instance outside m' α) p c c'.
  Proof.
    apply (related_coinduction (instance outside m α) (instance outside m' α)). destruct 1.
    - eapply GenerateSilent; [apply plus_one; constructor .. | now apply run_becomes].
    - eapply GenerateExtern; try apply star_refl; [do 2 eexists; constructor ..|].
      split; inversion 1; subst; eexists; split; now constructor.
    - eapply GenerateExtern; try apply star_refl;
        [do 2 eexists; apply (StepInvoke _ _ _ _ _ 0%Z (Arrow [] []) []) .. | now apply hosting_becomes].
    - apply GenerateTerm with None; (exists Halted; split; [apply star_refl | split; [inversion 1 | reflexivity]]).
  Qed.
End Simplifying.

Theorem claims_hold_sound m α claimed outside p :
  claims_hold m α claimed = true ->
  let m' := simplified_module m α claimed in
  related (instance outside m α) (instance outside m' α) p (initial m α) (initial m' α).
Proof.
  intros [[[[[First Exports]%andb_prop Functions]%andb_prop Start]%andb_prop Referable]%andb_prop
    Same%affirmed_true]%andb_prop.
  rewrite forallb_forall in First, Exports, Functions, Start, Referable. apply becomes_related; try assumption.
  constructor.
  - change (first_store (simplified_module m α claimed) α) with (first_store m α). intros a.
    destruct (claim_at claimed a) as [[z|]|] eqn:Claim; trivial.
    destruct a as [[[|[number| |]|]| |]| |]; try discriminate.
    cbn [claim_at] in Claim. unfold claim_for in Claim. destruct (find _ _) as [[]|] eqn:Found; inversion Claim; subst.
    apply find_some in Found as [Starts%First <-%Pos.eqb_eq]. now apply Z.eqb_eq.
  - constructor; [constructor; [intros _|]|]; [| constructor ..].
    change (instantiation (simplified_module m α claimed)) with (Code [] (body (instantiation m))).
    rewrite <- (map_id (body _)) at 1. rewrite <- (map_ext_in (simplified m α claimed)).
    + apply (first_frame_becomes m α claimed (Arrow [] []) (instantiation m)), forallb_forall.
      now intros i []%Start%andb_prop.
    + intros i []%Start%andb_prop. now apply stays_simplified.
Qed.

Theorem check_modules_claiming_sound claimed cert p left right :
  check_modules_claiming claimed p (Both left right) cert = true -> modules_related p left right.
Proof.
  intros [Claims (Proper & Proper' & Related)%check_modules_relates]%andb_prop. cbn [on_left on_right] in *.
  exists (on_left (allocations cert)), (on_right (allocations cert)). split; [|split; [exact Proper'|]].
  - apply andb_prop in Claims as [_ Same%affirmed_true]. intros s. generalize (Proper s).
    now rewrite Same, origins_simplified.
  - intros given link outside. eapply related_trans; [exact (claims_hold_sound _ _ _ _ _ Claims) | apply Related].
Qed.
