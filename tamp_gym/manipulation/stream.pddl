; The streams of picking and placing. problems.py names the Python side of each.
(define (stream manipulation)

  (:stream sample-grasp
    :inputs (?b)
    :domain (Graspable ?b)
    :outputs (?g)
    :certified (Grasp ?b ?g))

  (:stream sample-placement
    :inputs (?b ?r)
    :domain (Stackable ?b ?r)
    :fluents (AtPose AtGrasp)
    :outputs (?p)
    :certified (and (Pose ?b ?p) (Supported ?b ?p ?r) (Placement ?b ?p ?r)))

  ; Is there room for the body and the hand, whatever the arm does?
  (:stream test-room
    :inputs (?b ?p ?g)
    :domain (and (Pose ?b ?p) (Grasp ?b ?g))
    :fluents (AtPose AtGrasp)
    :certified (Room ?b ?p ?g))

  (:stream sample-base
    :inputs (?b ?p ?g)
    :domain (Room ?b ?p ?g)
    :outputs (?q)
    :certified (Base ?b ?p ?g ?q))

  ; The arm's configuration at the body, with its straight approach and retreat.
  (:stream inverse-kinematics
    :inputs (?b ?p ?g ?q)
    :domain (Base ?b ?p ?g ?q)
    :fluents (AtPose AtGrasp)
    :outputs (?c)
    :certified (and (Contact ?c) (Kin ?b ?p ?g ?c)))

  ; The drive and the reach that lead up to a contact, and the way back out.
  (:stream plan-motion
    :inputs (?c)
    :domain (Contact ?c)
    :fluents (AtPose AtGrasp)
    :outputs (?t)
    :certified (Motion ?c ?t)))
